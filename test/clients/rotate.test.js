// `kedge ca rotate`, with OpenSSL as the client that checks each chain and CRL.
import { X509Certificate } from "node:crypto";
import { readdirSync, readFileSync, renameSync, rmSync, statSync } from "node:fs";
import { expect, test } from "vitest";
import { makeCa } from "../../cli/ca/make-ca.ts";
import { emptyFolder, served } from "../support/fixture.js";
import { allowing, basic, configWith, kedge } from "../support/kedge.js";
import { serialOf } from "../support/scratch.js";

const FILES = { cert_path: "ca/online.crt", key_path: "ca/online.key" };
const authority = { ...allowing("%.example.com"), admin_groups: ["admins"] };

async function project(local, { flags = [], authorities, others, env } = {}) {
  const scratch = emptyFolder();
  scratch.write(
    "config.json",
    configWith({ default: authority, ...authorities }, { signing_ca: { local, ...others } }),
  );
  expect((await kedge(scratch, ["ca", "init", "--ca", "local", ...flags], { env })).status).toBe(0);
  return Object.assign(scratch, {
    rotate: (words = [], options = { env }) => kedge(scratch, ["ca", "rotate", "--root", "ca", ...words], options),
    config: () => JSON.parse(scratch.read("config.json")),
    shown: (file, ...words) => scratch.openssl("x509", "-in", file, "-noout", ...words),
    rootCrl: (...words) => scratch.openssl("crl", "-in", "ca/root.crl", "-noout", ...words),
  });
}

/** Returns "OK", or OpenSSL's reason for refusing a certificate, with revocation checked all the way up. */
function verdict(scratch, pem, crls = "") {
  const file = scratch.write("checked.crt", pem);
  const list = scratch.write("all.crl", scratch.read("ca/root.crl") + crls);
  try {
    scratch.openssl(
      "verify",
      "-x509_strict",
      "-crl_check_all",
      "-CRLfile",
      list,
      "-CAfile",
      "ca/root.crt",
      "-untrusted",
      file,
      file,
    );
    return "OK";
  } catch ({ stderr }) {
    return /lookup: (.*)/.exec(stderr)[1];
  }
}

function everyFile(scratch) {
  const names = readdirSync(scratch.folder, { recursive: true }).sort();
  return names.map((name) => [name, statSync(scratch.path(name)).isFile() && scratch.read(name)]);
}

test("after each rotation the new CA signs, and every certificate can be revoked at its own CRL's URL", async () => {
  const scratch = await project({
    ...FILES,
    former_names: ["first"],
    crl: { url: "http://ca.example.com/v1/crl/local" },
  });
  const csr = scratch.request("api", { san: "DNS:api.example.com" });
  const rotate = async () => {
    scratch.write("before.json", scratch.read("config.json"));
    expect((await scratch.rotate()).status).toBe(0);
    const diff = await kedge(scratch, ["diff", "before.json", "config.json", "--no-replay", "--json"]);
    expect(JSON.parse(diff.stdout).policy).toEqual({ widened: [], narrowed: [], undecided: [] });
  };
  const certificates = [];
  let server;
  for (let generation = 0; generation < 3; generation++) {
    await server?.stop();
    if (server) await rotate();
    server = await served(scratch, undefined, { command: "serve" });
    certificates.push((await server.sign(csr)).text);
  }
  const paths = certificates.map(
    (pem) => /example.com(\S+)/.exec(scratch.shown(scratch.write("a.crt", pem), "-ext", "crlDistributionPoints"))[1],
  );
  expect(paths).toEqual(["/v1/crl/local", "/v1/crl/local-2", "/v1/crl/local-3"]);
  const body = new URLSearchParams({ serial: serialOf(certificates[1]) });
  expect((await server.call("/v1/revoke/default", { method: "POST", body, headers: basic() })).status).toBe(200);
  const all = (await server.call("/v1/crl")).text;
  for (const [index, expected] of ["OK", "certificate revoked", "OK"].entries()) {
    const own = (await server.call(`${paths[index]}?format=pem`)).text;
    expect([own, all].map((crls) => verdict(scratch, certificates[index], crls))).toEqual([expected, expected]);
  }
  expect(statSync(scratch.path("ca/local-3.key")).mode & 0o777).toBe(0o600);
  expect((await kedge(scratch, ["lint", "--json"])).stdout).not.toMatch(/"(?:ca_|crl_url|dead_entry)/);
});

test("a compromised intermediate stays in the root's CRL, whose number rises and whose validity never shrinks", async () => {
  const scratch = await project({ ...FILES, crl: {} }, { env: { KEDGE_ROOT_PASSPHRASE: crypto.randomUUID() } });
  const state = () => [
    BigInt(scratch.rootCrl("-crlnumber").split("=")[1]),
    Date.parse(scratch.rootCrl("-nextupdate").split("=")[1]),
  ];
  const verdicts = () =>
    ["online", "local-2", "local-3", "local-4"].map((name) => verdict(scratch, scratch.read(`ca/${name}.crt`)));
  for (const flags of [["--compromised"], ["--days", "40"], ["--compromised", "--days", "400"]]) {
    const before = state();
    expect((await scratch.rotate(flags)).status).toBe(0);
    expect([state()[0] > before[0], state()[1] >= before[1]]).toEqual([true, true]);
  }
  expect(state()[1]).toBe(Date.parse(new X509Certificate(scratch.read("ca/local-4.crt")).validTo));
  expect(verdicts()).toEqual(["certificate revoked", "OK", "certificate revoked", "OK"]);
  const config = scratch.read("config.json");
  for (const name of ["local-2", "local"])
    expect((await scratch.rotate(["--compromised", "--ca", name])).stdout).toContain("no new intermediate");
  expect([verdicts().slice(1), scratch.read("config.json")]).toEqual([
    ["certificate revoked", "certificate revoked", "OK"],
    config,
  ]);
  expect(scratch.rootCrl("-text").match(/CA Compromise/g)).toHaveLength(3);
});

test("it keeps the name, the validity, the root's CRL URL and the kind of constraints, and follows the policy", async () => {
  const flags = ["--name", "Acme, Inc.", "--days", "45", "--crl-url", "http://pki.example.com/root.crl"];
  const scratch = await project(
    { ...FILES, backdate_seconds: 86_400, crl: { url: "http://pki.example.com/issuing.crl" } },
    { flags: [...flags, "--no-ip-constraints", "--non-critical-constraints"] },
  );
  scratch.write("config.json", scratch.read("config.json").replace("%.example.com", "%.example.net"));
  expect((await scratch.rotate()).stdout).toContain(
    "Publish the CRL from /v1/crl/local-2 at http://pki.example.com/issuing-2.crl",
  );
  const { subject, validFrom, validTo } = new X509Certificate(scratch.read("ca/local-2.crt"));
  expect(subject).toContain("O=Acme\\, Inc.");
  expect([validFrom, validTo].map((time) => Math.round((Date.parse(time) - Date.now()) / 86_400_000))).toEqual([
    -1, 45,
  ]);
  const kept = scratch.shown("ca/local-2.crt", "-ext", "nameConstraints,crlDistributionPoints");
  expect(kept).toMatch(/DNS:example.net.*URI:http:\/\/pki.example.com\/root.crl/s);
  expect(kept).not.toMatch(/critical|IP:/);
  await scratch.rotate(["--ip-constraints", "--critical-constraints"]);
  expect(scratch.shown("ca/local-3.crt", "-ext", "nameConstraints")).toMatch(/critical.*IP:/s);
});

test("of several CAs it rotates the one that is named, and one without a CRL is replaced in its own section", async () => {
  const other = { cert_path: "other/online.crt", key_path: "other/online.key" };
  const scratch = await project(
    { ...FILES, crl: {} },
    {
      authorities: { second: authority, apart: { ...authority, signing_ca: "local-2" } },
      others: { "local-2": other },
    },
  );
  await kedge(scratch, ["ca", "init", "--ca", "local-2", "--root", "ca", "--out", "other"]);
  expect(await scratch.rotate()).toMatchObject({ status: 2, stderr: expect.stringContaining("--ca must name") });
  for (const name of ["local", "local-2"]) await scratch.rotate(["--ca", name]);
  const { registration_authority, signing_ca } = scratch.config();
  expect(Object.values(registration_authority).map((each) => each.signing_ca)).toEqual([
    "local-3",
    "local-3",
    "local-2",
  ]);
  expect(signing_ca).toEqual({
    local: { ...FILES, crl: {} },
    "local-3": { cert_path: "ca/local-3.crt", key_path: "ca/local-3.key", crl: {} },
    "local-2": { cert_path: "other/local-3.crt", key_path: "other/local-3.key" },
  });
});

test("for a CA that comes from variables, it prints the commands that set the new ones", async () => {
  const scratch = await project({ cert: { env: "KEDGE_CA_CERT" }, key: { env: "KEDGE_CA_KEY" }, crl: {} });
  expect(await scratch.rotate(["--compromised"])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("KEDGE_CA_CERT is not set"),
  });
  const { stdout, stderr } = await scratch.rotate(["--out", "it's new"], {
    env: { KEDGE_CA_CERT: scratch.read("ca/online.crt") },
  });
  expect(stderr).not.toContain("is taken to be");
  const exports = stdout.match(/export .*/g).join("\n");
  const [KEDGE_CA_CERT_2, KEDGE_CA_KEY_2] = ["CERT", "KEY"].map((name) =>
    scratch.run("sh", ["-c", `${exports}\nprintenv KEDGE_CA_${name}_2`]),
  );
  const env = {
    KEDGE_CA_CERT: scratch.read("ca/online.crt"),
    KEDGE_CA_KEY: scratch.read("ca/online.key"),
    KEDGE_CA_CERT_2,
    KEDGE_CA_KEY_2,
  };
  const development = await served(scratch, undefined, { command: "serve" });
  expect(new X509Certificate((await development.call("/v1/ca/default")).text).subject).toContain("Development CA");
  await development.stop();
  const server = await served(scratch, undefined, { command: "serve", env });
  expect((await server.call("/v1/ca/default")).text).toBe(scratch.read("it's new/local-2.crt"));
  expect(await scratch.rotate()).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("KEDGE_CA_CERT_2 is not set"),
  });
  expect(await scratch.rotate(["--out", "it's new"])).toMatchObject({
    stdout: expect.stringContaining("export KEDGE_CA_KEY_3="),
    stderr: expect.stringContaining("local-2.crt is taken to be"),
  });
});

test("a CA in an HSM gets no software key, and a compromise takes every intermediate for that key", async () => {
  const hsm = { backend: "pkcs11", pkcs11_path: "module.so", slot: 1, pin: { env: "PIN" }, crl: {} };
  const keys = emptyFolder();
  const [first, second] = ["first", "second"].map((name) => {
    keys.ca(name);
    return keys.write(`${name}.pub`, keys.openssl("pkey", "-in", `${name}.key`, "-pubout"));
  });
  const scratch = await project(
    { ...hsm, cert_path: "ca/online.crt", key_id: "01" },
    { flags: ["--public-key", first] },
  );
  for (const [words, refusal] of [
    [[], "--public-key"],
    [["--public-key", first, "--compromised"], "is the compromised key"],
    [["--public-key", second, "--key-id", "xyz"], "hexadecimal"],
  ])
    expect(await scratch.rotate(words)).toMatchObject({ status: 2, stderr: expect.stringContaining(refusal) });
  expect((await scratch.rotate(["--public-key", first])).stdout).not.toContain("still names the old key");
  await scratch.rotate(["--public-key", second, "--key-id", "02", "--compromised"]);
  expect(scratch.config().signing_ca["local-3"]).toEqual({ ...hsm, cert_path: "ca/local-3.crt", key_id: "02" });
  expect(["online", "local-2", "local-3"].map((name) => verdict(scratch, scratch.read(`ca/${name}.crt`)))).toEqual([
    "certificate revoked",
    "certificate revoked",
    "OK",
  ]);
  expect(scratch.shown("ca/local-3.crt", "-pubkey")).toBe(readFileSync(second, "utf8"));
  expect(readdirSync(scratch.path("ca")).filter((name) => name.endsWith(".key"))).toEqual(["root.key"]);
  expect((await scratch.rotate(["--public-key", first])).stderr).toContain('compromised key of the CA "local"');
  keys.ca("third");
  const third = keys.write("third.pub", keys.openssl("pkey", "-in", "third.key", "-pubout"));
  expect((await scratch.rotate(["--public-key", third])).stdout).toContain("still names the old key");
  const config = scratch.config();
  config.signing_ca["local-4"].key_label = "online";
  scratch.write("config.json", config);
  expect((await scratch.rotate(["--public-key", third, "--key-id", "next"])).stderr).toContain("both key_id and");
});

test("a clock that is before the current intermediate's validity gets a warning", async () => {
  const scratch = await project(FILES);
  const preload = scratch.write("ahead.mjs", "const { now } = Date; Date.now = () => now() + 3 * 86_400_000;");
  expect((await scratch.rotate([], { env: { NODE_OPTIONS: `--import=${preload}` } })).stderr).not.toContain("clock");
  expect((await scratch.rotate()).stderr).toMatch(/clock says .* valid only from/);
});

test("a rotation that fails changes nothing", async () => {
  const scratch = await project({ ...FILES, crl: {} });
  await kedge(scratch, ["ca", "init", "--out", "stranger"]);
  const expectRefusal = async (words, reason) => {
    const before = everyFile(scratch);
    expect(await scratch.rotate(words)).toMatchObject({
      status: 2,
      stdout: "",
      stderr: expect.stringContaining(reason),
    });
    expect(everyFile(scratch)).toEqual(before);
  };
  await expectRefusal(["--root", "stranger"], "is not an intermediate directly under stranger/root.crt");
  await expectRefusal(["--root", "nowhere"], "nowhere/root.crt");
  await expectRefusal(["--days", "0"], "--days");
  await expectRefusal(["--compromised", "--out", "config.json/new"], "Cannot");
  renameSync(scratch.path("stranger/root.crl"), scratch.path("ca/root.crl"));
  await expectRefusal([], "is not a single CRL that ca/root.crt signed");
  rmSync(scratch.path("ca/root.crl"));
  expect(await scratch.rotate()).toMatchObject({
    status: 0,
    stderr: expect.stringContaining("There was no ca/root.crl"),
  });
});

test("it renews the CRL of a root that OpenSSL made, and keeps that CRL's entries and large number", async () => {
  const scratch = emptyFolder();
  scratch.write("config.json", configWith({ default: authority }, { signing_ca: { local: FILES } }));
  scratch.write("ca/index", "R\t400101000000Z\t250101000000Z,keyCompromise\t80FF\tunknown\t/CN=old\n");
  scratch.write("ca/number", "7FFFFFFFFFFFFFFFFFFF\n");
  scratch.write("ca.cnf", "[ca]\ndefault_ca=own\n[own]\ndatabase=ca/index\ncrlnumber=ca/number\ndefault_md=sha256\n");
  scratch.ca("ca/root", { key: "rsa", subject: "/CN=Root", days: 20 });
  scratch.ca("ca/online", { subject: "/CN=Online", parent: "ca/root", days: 90 });
  scratch.openssl(
    "ca",
    "-config",
    "ca.cnf",
    "-gencrl",
    "-crldays",
    "1",
    "-cert",
    "ca/root.crt",
    "-keyfile",
    "ca/root.key",
    "-out",
    "ca/root.crl",
  );
  expect((await kedge(scratch, ["ca", "rotate", "--root", "ca", "--compromised"])).stderr).toContain(
    "because the root expires",
  );
  expect(scratch.openssl("crl", "-in", "ca/root.crl", "-noout", "-crlnumber", "-text")).toMatch(
    /0x80000000000000000000.*80FF.*2025.*Key Compromise/s,
  );
  expect(["online", "local-2"].map((name) => verdict(scratch, scratch.read(`ca/${name}.crt`)))).toEqual([
    "certificate revoked",
    "OK",
  ]);
});

test("/v1/crl leaves out a retired CA that has expired, and is served on the port for CRLs", async () => {
  const scratch = emptyFolder();
  const expired = { ...(await makeCa("CN=Expired", -0.5)), crl: {} };
  const signing_ca = { local: { ...scratch.ca(), crl: {} }, expired };
  const server = await served(scratch, configWith({ default: authority }, { signing_ca }), {
    command: "serve",
    flags: ["--crl-port", "0"],
  });
  const [, url] = await server.waitFor(/plain HTTP: (\S+\/v1\/crl)/);
  expect((await (await fetch(url)).text()).match(/BEGIN X509 CRL/g)).toHaveLength(1);
});

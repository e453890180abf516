import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { atEnd, emptyFolder, served } from "../support/fixture.js";
import { allowing, configWith, kedge, launch, SECRET } from "../support/kedge.js";
import { ROOT, serialOf } from "../support/scratch.js";
import { eventually, findProgram, freePort } from "../support/system.js";

const scratch = emptyFolder();
const authority = { ...allowing("%.example.com"), admin_groups: ["admins"] };
const local = { cert_path: "online.crt", key_path: "online.key", crl: {} };
const configOf = (keys, ca, rest) =>
  configWith({ default: { ...authority, ...keys } }, { signing_ca: { local: { ...local, ...ca } }, ...rest });
scratch.write("config.json", configOf());
await kedge(scratch, ["ca", "init", "--out", ".", "--crl-url", "http://pki.example.com/root.crl"]);
const server = await served(scratch);
const env = { KEDGE_SECRET: SECRET, KEDGE_URL: server.url };
const revoke = (words, input) => kedge(scratch, ["revoke", "--user", "ops", ...words], { env, input });
const reasonOf = async (serial) => (await server.certs(`serial=${serial}`)).json.entries[0].revocation_reason;

async function issued(name, by = server) {
  const host = `${name}.example.com`;
  const { text } = await by.sign(scratch.request(name, { subject: `/CN=${host}`, san: `DNS:${host}` }));
  scratch.write(`${name}.crt`, text);
  return serialOf(text);
}

describe("kedge revoke", () => {
  test("shows what it would revoke, and does so only after a yes", async () => {
    const serial = await issued("a");
    const words = ["--name", "a.example.com", "--reason", "keyCompromise"];
    for (const answer of ["", "\n", "no\n", "yesterday\n"])
      expect(await revoke(words, answer)).toMatchObject({
        status: 1,
        stderr: expect.stringMatching(
          new RegExp(`${serial}.*Revoke 1 certificate, and never sign.*Nothing was revoked`, "s"),
        ),
      });
    expect(await reasonOf(serial)).toBeUndefined();
    expect(await revoke(words, "y\n")).toMatchObject({
      status: 0,
      stdout: expect.stringContaining("Revoked 1 certificate."),
    });
    expect(await revoke(words)).toMatchObject({
      status: 0,
      stdout: expect.stringContaining("had been revoked before"),
    });
    expect((await kedge(scratch, ["certs", "--serial", serial])).stdout).toMatch(/REVOKED\n.*keyCompromise/);
  });

  test("does not ask under --yes", async () => {
    const serial = await issued("b");
    const { stdout, stderr } = await revoke(["--serial", serial, "--yes", "--json"]);
    expect([JSON.parse(stdout).revoked, stderr, await reasonOf(serial)]).toEqual([1, "", "unspecified"]);
  });

  test.each([
    [["--name", "typo.example.com", "--yes"], 1, "No live certificate"],
    [["--serial", "5f", "--yes"], 1, "has no such certificate"],
    [["--yes"], 2, "exactly one"],
    [["--caller", "ops", "--reason", "stolen"], 2, "keyCompromise"],
  ])("does not call %j a success", async (words, status, said) => {
    expect(await revoke(words)).toMatchObject({ status, stderr: expect.stringContaining(said) });
  });
});

test.skipIf(!findProgram("nginx"))("nginx, set up as the docs say, follows revocations and rotations", async () => {
  await issued("site");
  const [serial] = [await issued("stolen"), await issued("honest")];
  const port = await freePort();
  const [directives] = /^ssl_client_certificate[^`]*/m.exec(readFileSync(join(ROOT, "docs/revocation.md"), "utf8"));
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
    .map((kind) => `${kind}_temp_path tmp;`)
    .join(" ");
  scratch.write(
    "nginx.conf",
    `daemon off; pid nginx.pid; events {} http { access_log off; ${temporary} server { listen 127.0.0.1:${port} ssl;
      ssl_certificate site.crt; ssl_certificate_key site.key; ${directives.replaceAll("/etc/nginx/kedge/", "")} location / { return 204; } } }`,
  );
  const refresh = (...urls) =>
    launch("sh", [join(ROOT, "docs/examples/refresh-crl.sh"), ...urls], { cwd: scratch.folder }).finished;
  await refresh(`${server.url}/v1/crl`);
  const words = ["-e", "stderr", "-p", scratch.folder, "-c", "nginx.conf"];
  const nginx = launch(findProgram("nginx"), words);
  atEnd(() => nginx.stop());
  const statusOf = async (name) => {
    const target = ["--resolve", `site.example.com:${port}:127.0.0.1`, `https://site.example.com:${port}/`];
    const curl = [
      "-s",
      "--noproxy",
      "*",
      "-o",
      "/dev/null",
      "-w",
      "%{http_code}",
      "--cacert",
      "root.crt",
      "--cert",
      `${name}.crt`,
      "--key",
      `${name}.key`,
    ];
    return (await launch("curl", [...curl, ...target], { cwd: scratch.folder }).finished).stdout;
  };
  await eventually(
    () => `nginx to accept it: ${nginx.stderr}`,
    async () => (await statusOf("stolen")) === "204",
    20,
  );
  await revoke(["--serial", serial, "--yes"]);
  expect((await refresh(`${server.url}/v1/crl/local`)).status).toBe(0);
  expect((await refresh(`${server.url}/v1/ca/default`)).status).toBe(1);
  const reloadUntil = async (name, status) => {
    scratch.run(findProgram("nginx"), [...words, "-s", "reload"]);
    await eventually(`nginx to give ${name} ${status}`, async () => (await statusOf(name)) === status, 20);
  };
  await reloadUntil("stolen", "400");
  expect(await statusOf("honest")).toBe("204");

  const rotating = ["--config", scratch.write("rotating.json", configOf())];
  await server.stop();
  await kedge(scratch, ["ca", "rotate", "--root", ".", ...rotating]);
  const rotated = await served(scratch, undefined, { flags: rotating });
  await issued("newer", rotated);
  expect(await statusOf("newer")).toBe("400");
  await refresh(`${rotated.url}/v1/crl`);
  await reloadUntil("newer", "204");
  expect([await statusOf("stolen"), await statusOf("honest")]).toEqual(["400", "204"]);

  await kedge(scratch, ["ca", "rotate", "--root", ".", "--ca", "local", "--compromised", ...rotating]);
  scratch.openssl("crl", "-in", "root.crl", "-outform", "DER", "-out", "published.crl");
  expect((await refresh(`${rotated.url}/v1/crl`, `file://${scratch.path("root.crt")}`)).status).toBe(1);
  expect((await refresh(`${rotated.url}/v1/crl`, `file://${scratch.path("published.crl")}`)).status).toBe(0);
  await reloadUntil("honest", "400");
  expect(await statusOf("newer")).toBe("204");
});

test("ca init names the root's CRL in the intermediate", () => {
  expect(scratch.openssl("x509", "-in", "online.crt", "-noout", "-ext", "crlDistributionPoints")).toContain(
    "URI:http://pki.example.com/root.crl",
  );
});

describe("the config", () => {
  scratch.ca("plain", { usage: "keyCertSign" });
  const under = (config, ...words) => kedge(scratch, [...words, "--config", scratch.write("other.json", config)]);
  const quota = (certificates_per_hour) => ({ quota: { certificates_per_hour } });

  test.each([[["lint"]], [["dev", "--port", "0"]]])("of a CA without cRLSign stops %j", async (words) => {
    expect(await under(configOf({}, { cert_path: "plain.crt", key_path: "plain.key" }), ...words)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("lacks the key usage cRLSign"),
    });
  });

  test.each([
    [configOf({}, {}, { ledger: false }), 2, "signing_ca.local.crl: needs the ledger"],
    [configOf(quota(1), {}, { ledger: false }), 2, "default.quota: needs the ledger"],
    [configOf(quota(0)), 2, "certificates_per_hour"],
    [configOf({}, { crl: { url: "ldap://a/b" } }), 2, "not an http URL"],
    [configOf({}, { crl: { url: "http://me:secret@a/b" } }), 2, "not an http URL"],
    [configOf({}, { copy_extensions: ["cRLDistributionPoints"] }), 2, "cannot copy"],
    [configOf({}, { copy_extensions: ["2.5.29.56"] }), 2, "cannot copy"],
    [configOf({}, { crl: { url: "https://a.example/v1/crl/local" } }), 1, "Windows fetches no CRL"],
    [configOf({}, { crl: { url: "http://a.example/v1/crl/default" } }), 1, "End it in /v1/crl/local"],
  ])("is checked by lint: %#", async (config, expected, said) => {
    const { status, stdout, stderr } = await under(config, "lint");
    expect([status, stdout + stderr]).toEqual([expected, expect.stringContaining(said)]);
  });

  test.each([
    [configOf(quota(5)), configOf(quota(6)), "more than 5 certificates an hour"],
    [configOf(quota(5)), configOf(), "more than 5 certificates an hour"],
    [
      configOf(),
      configOf({}, { crl: undefined }),
      "cannot be revoked",
      expect.arrayContaining([expect.objectContaining({ right: "revoke" })]),
    ],
    [configOf({}, { crl: { url: "http://a.example/crl" } }), configOf(), "do not name their CRL"],
  ])("widens by diff: %#", async (old, next, said, narrowed = []) => {
    const { stdout } = await kedge(scratch, [
      "diff",
      scratch.write("old.json", old),
      scratch.write("new.json", next),
      "--no-replay",
      "--json",
    ]);
    expect(JSON.parse(stdout).policy).toEqual({
      widened: [
        { authority: "default", right: expect.stringMatching(/sign|revoke/), message: expect.stringContaining(said) },
      ],
      narrowed,
      undecided: [],
    });
  });

  test("has policy tests that a quota does not stop", async () => {
    const one = { csr: { san: ["dns:a.example.com"] }, expect: "pass" };
    const tests = scratch.write("policy.test.json", { cases: ["one", "two"].map((name) => ({ name, ...one })) });
    expect(await under(configOf(quota(1)), "test", tests)).toMatchObject({ status: 0 });
  });
});

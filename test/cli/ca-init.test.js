import { readdirSync, renameSync, statSync } from "node:fs";
import { expect, test } from "vitest";
import { emptyFolder, served } from "../support/fixture.js";
import { configWith, HOST_SLOTS, kedge } from "../support/kedge.js";

const naming = (...names) => ({
  validators: { whitelist_names: { names, ...HOST_SLOTS, allow_email_id: true, allow_uri_id: true } },
});
const signing_ca = { local: { cert_path: "ca/online.crt", key_path: "ca/online.key" } };

async function initialised(authorities, env) {
  const scratch = emptyFolder();
  scratch.write("config.json", configWith(authorities, { signing_ca }));
  return { scratch, ...(await kedge(scratch, ["ca", "init", "--name", "Acme, Inc."], { env })) };
}

/** What OpenSSL says of a certificate that a thief of the online key signs. */
function forged(scratch, san) {
  scratch.openssl(
    "req",
    "-x509",
    "-newkey",
    "ed25519",
    "-nodes",
    "-keyout",
    "forged.key",
    "-out",
    "forged.crt",
    "-subj",
    "/O=Thief",
    "-CA",
    "ca/online.crt",
    "-CAkey",
    "ca/online.key",
    "-addext",
    `subjectAltName=${san}`,
    "-addext",
    "basicConstraints=CA:FALSE",
  );
  try {
    return scratch.verify(scratch.read("forged.crt") + scratch.read("ca/online.crt"), "ca/root.crt");
  } catch ({ stderr }) {
    return stderr;
  }
}

test("the intermediate signs all that the policies allow, and OpenSSL refuses a name of any type beyond them", async () => {
  const { scratch, status } = await initialised({
    default: naming(
      "%.{group}.example.com",
      "db.admins.example.com",
      "10.1.0.0/16",
      "{user}@example.com",
      "spiffe://example.com/**",
    ),
    other: naming("example.net"),
  });
  expect([status, ...["root", "online"].map((name) => statSync(scratch.path(`ca/${name}.key`)).mode & 0o777)]).toEqual([
    0, 0o600, 0o600,
  ]);
  const server = await served(scratch);
  const san = "DNS:a.admins.example.com,IP:10.1.2.3,email:ops@example.com,URI:spiffe://example.com/a";
  expect(
    scratch.verify((await server.sign(scratch.request("a", { subject: "/O=Acme", san }))).text, "ca/root.crt"),
  ).toContain("OK");
  expect(forged(scratch, "DNS:example.net")).toContain("OK");
  for (const name of [
    "DNS:example.org",
    "IP:10.2.0.1",
    "IP:::1",
    "email:a@a.example.com",
    "URI:spiffe://example.org/a",
  ])
    expect(forged(scratch, name)).toContain("subtree violation");
  expect(
    scratch.openssl("verify", "-crl_check", "-CRLfile", "ca/root.crl", "-CAfile", "ca/root.crt", "ca/online.crt"),
  ).toContain("OK");
  expect((await kedge(scratch, ["lint", "--json"])).stdout).not.toMatch(/"(?:ca_|outside_ca)/);
});

test("a type that the policy does not allow is ruled out, and a type that it does not bound is said to be open", async () => {
  const { scratch, stdout } = await initialised({ default: naming("urn:acme:%") });
  expect(stdout).toMatch(/DNS names +none\nIP addresses +none\nEmails +none\nURIs +any/);
  for (const name of ["DNS:example.com", "IP:10.0.0.1", "IP:::1", "email:a@example.com"])
    expect(forged(scratch, name)).toContain("subtree violation");
  expect(forged(scratch, "URI:urn:acme:a")).toContain("OK");
});

test("it says what the constraints take from the policy", async () => {
  expect((await initialised({ default: naming("%.example.com") })).stderr).toMatch(/will refuse: some emailAddress/);
});

test("it overwrites nothing, and rotates under an encrypted root", async () => {
  const env = { KEDGE_ROOT_PASSPHRASE: crypto.randomUUID() };
  const { scratch } = await initialised({ default: naming("%.example.com") }, env);
  const again = async (more) => (await kedge(scratch, ["ca", "init"], { env: more })).status;
  const root = scratch.read("ca/root.crt");
  expect([scratch.read("ca/root.key"), await again(env)]).toEqual([expect.stringContaining("ENCRYPTED"), 2]);
  for (const file of ["online.crt", "online.key"]) renameSync(scratch.path(`ca/${file}`), scratch.path(file));
  expect([
    await again({}),
    readdirSync(scratch.path("ca")).length,
    await again(env),
    scratch.read("ca/root.crt"),
  ]).toEqual([2, 3, 0, root]);
  expect(forged(scratch, "DNS:a.example.com")).toContain("OK");
});

test("--root keeps the root apart, and the command says whether it made that root or reused it", async () => {
  const scratch = emptyFolder();
  scratch.write("config.json", configWith({ default: naming("%.example.com") }, { signing_ca }));
  const init = async (...flags) => (await kedge(scratch, ["ca", "init", "--root", "offline", ...flags])).stdout;
  expect(await init("--days", "10")).toMatch(/^Made a new root in offline/);
  expect(await init("--out", "second")).toMatch(/^Reused the root in offline/);
  expect(["offline", "ca"].map((folder) => readdirSync(scratch.path(folder)).sort())).toEqual([
    ["root.crl", "root.crt", "root.key"],
    ["online.crt", "online.key"],
  ]);
  const inAMonth = String(Math.floor(Date.now() / 1000) + 30 * 86_400);
  const checks = ["-crl_check", "-CRLfile", "offline/root.crl", "-CAfile", "offline/root.crt", "-attime", inAMonth];
  expect(scratch.openssl("verify", ...checks, "second/online.crt")).toContain("OK");
});

test.each([
  ["RSA", ["-pkeyopt", "rsa_keygen_bits:2048"], "DER", undefined],
  ["EC", ["-pkeyopt", "ec_paramgen_curve:P-384"], "PEM", undefined],
  ["RSA", ["-pkeyopt", "rsa_keygen_bits:1024"], "PEM", "Use RSA from 2048 bits"],
  ["X25519", [], "DER", "is of type X25519"],
])("--public-key with a key of %s %j in %s", async (algorithm, options, form, refusal) => {
  const scratch = emptyFolder();
  scratch.write("config.json", configWith({ default: naming("%.example.com") }, { signing_ca }));
  scratch.openssl("genpkey", "-algorithm", algorithm, ...options, "-out", "held.key");
  scratch.openssl("pkey", "-in", "held.key", "-pubout", "-outform", form, "-out", "held.pub");
  expect((await kedge(scratch, ["ca", "init", "--public-key", "held.key"])).stderr).toContain("is no public key");
  const { status, stderr } = await kedge(scratch, ["ca", "init", "--public-key", "held.pub"]);
  if (refusal) return expect([status, stderr]).toEqual([2, expect.stringContaining(refusal)]);
  expect(readdirSync(scratch.path("ca")).sort()).toEqual(["online.crt", "root.crl", "root.crt", "root.key"]);
  expect([
    scratch.openssl("x509", "-in", "ca/online.crt", "-noout", "-pubkey"),
    scratch.verify(scratch.read("ca/online.crt"), "ca/root.crt"),
  ]).toEqual([scratch.openssl("pkey", "-in", "held.key", "-pubout"), expect.stringContaining("OK")]);
});

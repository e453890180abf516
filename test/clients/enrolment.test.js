// Real ACME and EST clients. Each is given the loopback server, by the configuration that Kedge prints where there is one.

import { createPrivateKey, X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { Agent } from "node:https";
import { join } from "node:path";
import acme from "acme-client";
import { expect, test } from "vitest";
import { emptyFolder, folderWithCa, served } from "../support/fixture.js";
import { allowing, configWith, kedge, launch, SECRET } from "../support/kedge.js";
import { ROOT } from "../support/scratch.js";
import { findProgram } from "../support/system.js";
import { identityProvider } from "../support/tokens.js";

const scratch = folderWithCa();
const provider = await identityProvider();
const ci = provider.method;
const authority = {
  ...allowing("%.example.com"),
  authentication: ["ops", "ci"],
  acme: { secret: crypto.randomUUID() },
  est: {},
};
const configOf = (keys) =>
  configWith(
    { default: { ...authority, ...keys } },
    { authentication: { ci }, signing_ca: { local: { cert_path: "ca.crt", key_path: "ca.key", crl: {} } } },
  );
const server = await served(scratch, configOf(), { flags: ["--https"] });
const TRUST = scratch.path(".kedge/development/ca.crt");
const env = { KEDGE_SECRET: SECRET, KEDGE_URL: server.url };
const eab = (...words) => kedge(scratch, ["eab", "--ca-file", TRUST, ...words], { env });
const shell = (folder, commands) =>
  launch("sh", ["-ec", commands], { cwd: folder.folder, env: { ...env, HOME: folder.folder } }).finished;

async function recipe(client, name) {
  const { stdout } = await eab("--user", "ops", "--client", client, "--name", name);
  expect(stdout).toContain(`--server ${server.url}/acme/default/directory`);
  return stdout;
}

function serialOf(folder, file) {
  expect(scratch.verify(folder.read(file))).toContain("OK");
  return new X509Certificate(folder.read(file)).serialNumber;
}

function reasonOf(serial) {
  const crl = scratch.run("curl", ["-s", "--cacert", TRUST, `${server.url}/v1/crl/local?format=pem`]);
  return new RegExp(`${serial}(?:.*\\n){4} *(.*)`).exec(scratch.run("openssl", ["crl", "-text", "-noout"], crl))?.[1];
}

test.skipIf(!findProgram("certbot"))("certbot enrols, renews only when due, revokes, and is refused", async () => {
  const folder = emptyFolder();
  const confined = (commands) =>
    shell(
      folder,
      `certbot() { REQUESTS_CA_BUNDLE=${TRUST} command certbot "$@" --config-dir etc --work-dir work --logs-dir logs; }\n${commands.replace("/etc/letsencrypt", "etc")}`,
    );
  expect(await confined(await recipe("certbot", "a.example.com"))).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("not yet due"),
  });
  const first = serialOf(folder, "etc/live/kedge/fullchain.pem");
  await confined(
    `certbot renew --force-renewal --no-random-sleep-on-renew --server ${server.url}/acme/default/directory`,
  );
  expect(serialOf(folder, "etc/live/kedge/fullchain.pem")).not.toBe(first);
  const revoking = `certbot revoke -n --no-delete-after-revoke --server ${server.url}/acme/default/directory --cert-path etc/archive/kedge`;
  await confined(
    `${revoking}/cert1.pem --reason superseded\n${revoking}/cert2.pem --key-path etc/archive/kedge/privkey2.pem --reason keycompromise`,
  );
  expect([reasonOf(first), reasonOf(serialOf(folder, "etc/live/kedge/fullchain.pem"))]).toEqual([
    "Superseded",
    "Key Compromise",
  ]);
  expect((await confined(await recipe("certbot", "a.example.org"))).status).toBe(1);
  expect(folder.read("logs/letsencrypt.log")).toContain("a.example.org matches no allowed name");
});

test.skipIf(!findProgram("lego"))("lego enrols, renews, revokes, and is refused", async () => {
  const folder = emptyFolder();
  const commands = (await recipe("lego", "a.example.com")).replace(
    "kedge_lego run",
    "$&\ncp .lego/certificates/a.example.com.crt first.crt",
  );
  expect((await shell(folder, `${commands}\nkedge_lego revoke --keep --reason 5`)).status).toBe(0);
  expect(reasonOf(serialOf(folder, ".lego/certificates/a.example.com.crt"))).toBe("Cessation Of Operation");
  expect(serialOf(folder, ".lego/certificates/a.example.com.crt")).not.toBe(serialOf(folder, "first.crt"));
  expect(await shell(folder, await recipe("lego", "a.example.org"))).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("use a name that matches %.example.com"),
  });
});

test("acme-client enrols, renews, and is refused", async () => {
  const { directory, kid, hmac_key } = JSON.parse((await eab("--user", "ops", "--json")).stdout);
  expect(directory).toMatch(/^https:\/\/127\.0\.0\.1:/);
  Object.assign(acme.axios.defaults, { httpsAgent: new Agent({ ca: readFileSync(TRUST) }), proxy: false });
  const accountKey = await acme.crypto.createPrivateEcdsaKey();
  const enrol = async (commonName) => {
    const [key, csr] = await acme.crypto.createCsr({ commonName }, await acme.crypto.createPrivateEcdsaKey());
    const client = new acme.Client({
      directoryUrl: directory,
      accountKey,
      externalAccountBinding: { kid, hmacKey: hmac_key },
    });
    const unused = () => expect.fail("There are no challenges");
    const pem = await client.auto({
      csr,
      termsOfServiceAgreed: true,
      challengeCreateFn: unused,
      challengeRemoveFn: unused,
    });
    expect([scratch.verify(pem), new X509Certificate(pem).checkPrivateKey(createPrivateKey(key))]).toEqual([
      expect.stringContaining("OK"),
      true,
    ]);
  };
  await enrol("a.example.com");
  await enrol("a.example.com");
  await expect(enrol("a.example.org")).rejects.toThrow("a.example.org matches no allowed name");
});

test.skipIf(!findProgram("pki"))("strongSwan enrols by EST", async () => {
  scratch.request("router");
  const { status, stdout, stderr } = await shell(
    scratch,
    `pki --estca --url ${server.url} --cacert ${TRUST} --caout est-ca.crt --outform pem
     pki --est --url ${server.url} --cacert ${TRUST} --cacert est-ca.crt --in router.csr --userpass "ops:$KEDGE_SECRET" --outform pem`,
  );
  expect(status, stderr).toBe(0);
  expect(scratch.verify(stdout)).toContain("OK");
});

test("a token's holder gets no binding, even under a static user's name", async () => {
  const token = await provider.token({ sub: "ops" });
  expect(await eab("--token-file", scratch.write("token", token))).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("answered 403"),
  });
});

test.each([
  [{ acme: undefined }, "does not have ACME"],
  [{ acme: { secret: crypto.randomUUID() } }, "ends every account"],
  [allowing("%.example.com", "%.example.org"), "would now pass: a.example.org"],
])("diff replays ACME's certificates and refusals under %j", async (keys, said) => {
  expect(await kedge(scratch, ["diff", "config.json", scratch.write("new.json", configOf(keys))])).toMatchObject({
    stdout: expect.stringContaining(said),
    stderr: "",
  });
});

test("the ACME secret is not in the bundle, and must be long and have a ledger", async () => {
  expect(scratch.read(".kedge/build/worker.js")).not.toContain(authority.acme.secret);
  for (const [config, said] of [
    [configOf({ acme: { secret: "short" } }), "16 characters"],
    [{ ...configOf(), ledger: false }, "needs the ledger"],
  ]) {
    expect(await kedge(scratch, ["dev", "--port", "0", "--config", scratch.write("bad.json", config)])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(said),
    });
  }
});

test.skipIf(!findProgram("certbot"))("the starter prints a certbot command that works", async () => {
  const folder = emptyFolder();
  const starter = await served(folder, readFileSync(join(ROOT, "config.json"), "utf8"));
  const [command] = await starter.waitFor(/^ {2}certbot .*--server http:\/\/127\.0\.0\.1:.*\n.*-d \S+\n/m);
  expect((await shell(folder, command)).status).toBe(0);
  expect(
    folder.verify(folder.read(".kedge/development/certbot/live/api.example.com/cert.pem"), ".kedge/development/ca.crt"),
  ).toContain("OK");
});

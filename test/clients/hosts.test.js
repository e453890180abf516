// `token`, `enrol` and `renew` from the one-file client, against `kedge serve` with TLS under a private root.

import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, readdirSync, renameSync, rmSync, statSync } from "node:fs";
import { createServer, request } from "node:http";
import { join } from "node:path";
import { expect, test } from "vitest";
import { decodeToken, encodeToken } from "../../src/delegation/index.ts";
import { atEnd, folderWithCa } from "../support/fixture.js";
import { launch, SECRET, start } from "../support/kedge.js";
import { ROOT, serialOf } from "../support/scratch.js";
import { serving, servingConfig } from "../support/serve.js";
import { findProgram } from "../support/system.js";

const NAME = "api.example.com";
const FLEET = { enrolment_tokens: { groups: ["admins"] }, renewal: {}, est: {} };
const scratch = folderWithCa();
const server = await serving(scratch, servingConfig(FLEET), [
  "--tls-name",
  "127.0.0.1",
  "--tls-name",
  "ca.example.com",
]);
scratch.write("secret", `${SECRET}\n`);
scratch.write("kedge-client.json", { url: server.url, user: "ops", secret_file: "secret", ca_file: "ca.crt" });

const client = (words, env) =>
  launch(process.execPath, [join(ROOT, "dist/kedge-client.mjs"), ...words], { cwd: scratch.folder, env });
const run = (words, env) => client(words, env).finished;
const token = async (...words) => (await run(["token", NAME, ...words])).stdout.trim();
const filesOf = (host) => ["--key", `${host}/api.key`, "--cert", `${host}/api.crt`];
const enrol = (KEDGE_TOKEN, host, ...words) => run(["enrol", ...filesOf(host), ...words], { KEDGE_TOKEN });
const renew = (host, ...words) => run(["renew", "--cert", `${host}/api.crt`, ...words]);
const AS_OPS = ["--url", server.url, "--user", "ops", "--secret-file", "secret", "--ca-file", "ca.crt"];
const revoke = (host, ...words) => run(["revoke", "--cert", `${host}/api.crt`, "--yes", ...AS_OPS, ...words]);
const contentsOf = (host) =>
  Object.fromEntries(readdirSync(scratch.path(host)).map((name) => [name, scratch.read(`${host}/${name}`)]));
const refusal = (text) => ({ status: 1, stderr: expect.stringMatching(text) });
const SUCCESS = { status: 0, stderr: "" };

test("a host enrols with nothing but a token, renews by itself, and stops once it is revoked", async () => {
  const single = await token();
  expect(await enrol(single, "a", "--reload", "echo ran >> reloads")).toMatchObject(SUCCESS);
  const first = contentsOf("a");
  expect([Object.keys(first), statSync(scratch.path("a/api.key")).mode & 0o777, scratch.read("reloads")]).toEqual([
    [".api.crt.kedge.json", "api.crt", "api.key", "api.root.crt"],
    0o600,
    "ran\n",
  ]);
  expect([await enrol(single, "b"), contentsOf("b")]).toMatchObject([refusal("has been used.*new token"), {}]);
  expect(contentsOf("b")).toEqual({});

  renameSync(scratch.path("a"), scratch.path("moved"));
  expect(await renew("moved", "--new-key", "--key-type", "ed25519")).toMatchObject(SUCCESS);
  expect(await renew("moved")).toMatchObject(SUCCESS);
  const renewed = contentsOf("moved");
  expect(scratch.verify(renewed["api.crt"], "moved/api.root.crt")).toContain("OK");
  expect(new X509Certificate(renewed["api.crt"]).publicKey.asymmetricKeyType).toBe("ed25519");
  // A service that runs the same command again must not get its first certificate back.
  expect(await enrol(single, "moved")).toMatchObject({ ...SUCCESS, stdout: expect.stringContaining("not due") });
  const { stdout } = await start(scratch, ["certs"]).finished;
  expect([stdout.includes(`renewal of ${serialOf(first["api.crt"])}`), /token [0-9a-f]{32}/.test(stdout)]).toEqual([
    true,
    true,
  ]);

  await run(["revoke", "--serial", serialOf(first["api.crt"]), "--yes", ...AS_OPS]);
  expect(await renew("moved", "--if-due", "--new-key")).toMatchObject(refusal("was revoked at .*kedge enrol"));
  expect(contentsOf("moved")).toEqual(renewed);

  // The service still has its first token after the host has been enrolled again by hand.
  expect(await enrol(await token(), "moved")).toMatchObject(SUCCESS);
  expect(await enrol(single, "moved")).toMatchObject({ ...SUCCESS, stdout: expect.stringContaining("not due") });
  rmSync(scratch.path("moved/api.key"));
  expect(await renew("moved")).toMatchObject(refusal("api.key is missing or empty"));
});

test("a refusal of the host's key names the flag that replaces the key, and leaves the token unspent", async () => {
  const single = await token();
  mkdirSync(scratch.path("weak"));
  scratch.openssl("genrsa", "-out", "weak/api.key", "1024");
  expect(await enrol(single, "weak")).toMatchObject(refusal("not spent.*--new-key"));
  expect(await enrol(single, "weak", "--new-key")).toMatchObject(SUCCESS);
  const empty = await enrol("", "weak", "--token-file", scratch.write("empty-token", ""));
  expect(empty).toMatchObject({ status: 2, stderr: expect.stringContaining("empty-token is empty") });
});

test("a token that is garbled, cancelled, or meant for another root or for plain HTTP gets nothing", async () => {
  const made = JSON.parse(await token("--json"));
  const changed = async (more) => await encodeToken({ ...(await decodeToken(made.token)), ...more });
  expect(await enrol(made.token.slice(0, 100), "c")).toMatchObject(refusal("cut off or garbled"));
  expect(await enrol(await changed({ root: "0".repeat(64) }), "c")).toMatchObject(refusal("the token was not sent"));
  expect((await enrol(await changed({ url: "http://ca.invalid" }), "c")).stderr).toContain("only over https");
  expect((await run(["token", "--list"])).stdout).toContain(made.id);
  expect(await run(["token", "--cancel", made.id])).toMatchObject(SUCCESS);
  expect([await enrol(made.token, "c"), Object.keys(contentsOf("c"))]).toMatchObject([refusal("was cancelled"), []]);
  expect(await run(["token", "db.other.org"])).toMatchObject({ ...refusal("matches no allowed name"), stdout: "" });
});

test("a server that copies the CA's chain, but has no certificate under that root, is not sent the token", async () => {
  const other = folderWithCa();
  other.ca("tls", { constraints: "CA:FALSE", usage: "digitalSignature", extensions: ["subjectAltName=IP:127.0.0.1"] });
  const config = servingConfig(FLEET, { cert_path: scratch.path("ca.crt"), key_path: scratch.path("ca.key") });
  const impostor = await serving(other, config, ["--tls-cert", "tls.crt", "--tls-key", "tls.key"]);
  expect(await enrol(await token("--token-url", impostor.url), "d")).toMatchObject(refusal("self.signed"));
  expect(impostor.audit().filter(({ event }) => event === "authentication_failed")).toEqual([]);
});

test("after a lost reply the same command gets the same certificate, also behind a proxy", async () => {
  const plain = await serving(folderWithCa(), servingConfig(FLEET));
  let dropsReply = true;
  const proxy = createServer((incoming, outgoing) => {
    const relay = request(plain.url + incoming.url, { method: incoming.method, headers: incoming.headers }, (reply) => {
      if (dropsReply && incoming.method === "POST") outgoing.destroy();
      else reply.pipe(outgoing.writeHead(reply.statusCode, reply.rawHeaders));
    });
    incoming.pipe(relay);
  }).listen(0, "127.0.0.1");
  await once(proxy, "listening");
  atEnd(() => proxy.close().closeAllConnections());
  const url = `http://127.0.0.1:${proxy.address().port}`;
  const single = await token("--url", plain.url, "--user", "ops", "--secret-file", "secret", "--token-url", url);
  expect([await enrol(single, "e"), Object.keys(contentsOf("e"))]).toMatchObject([
    refusal("same command again"),
    [".api.key.pending"],
  ]);
  dropsReply = false;
  expect(await enrol(single, "e")).toMatchObject(SUCCESS);
  const issued = plain.audit().filter(({ event }) => event === "issued");
  expect([issued, contentsOf("e")[".api.key.pending"]]).toMatchObject([
    [{ serial: serialOf(scratch.read("e/api.crt")) }],
    undefined,
  ]);
  expect(await renew("e")).toMatchObject(SUCCESS);
});

test("a token names the public URL, while its maker connects to loopback", async () => {
  const folder = folderWithCa();
  const named = await serving(folder, servingConfig(FLEET), ["--tls-name", "ca.example.com", "--host", "127.0.0.1"]);
  const url = `https://127.0.0.1:${named.port}`;
  const words = [
    "token",
    NAME,
    "--url",
    url,
    "--user",
    "ops",
    "--secret-file",
    "secret",
    "--ca-file",
    folder.path("ca.crt"),
  ];
  expect(await run([...words, "--token-url", "https://other.example.com"])).toMatchObject(refusal("altnames"));
  const { stdout } = await run([...words, "--token-url", "https://ca.example.com:8443"]);
  expect((await decodeToken(stdout.trim())).url).toBe("https://ca.example.com:8443");
});

test("`enrol --watch` goes on to renew", async () => {
  const brief = await serving(
    folderWithCa(),
    servingConfig({ ...FLEET, renewal: { grace_hours: 1 }, valid_hours: 4 / 3600 }),
  );
  const KEDGE_TOKEN = await token("--url", brief.url, "--user", "ops", "--secret-file", "secret");
  const watching = client(["enrol", ...filesOf("f"), "--watch", "--reload", "echo reloaded"], { KEDGE_TOKEN });
  atEnd(() => watching.stop());
  await watching.waitFor(/Wrote.*Wrote.*reloaded.*reloaded/s);
  expect((await watching.stop()).status).toBe(0);
  expect(brief.audit().map(({ protocol }) => protocol)).toEqual(expect.arrayContaining(["token", "renewal"]));
});

test("`request` saves what `renew` needs, and replaces a revoked certificate, with its key if that is compromised", async () => {
  const ask = (...words) =>
    run([
      "request",
      NAME,
      "--subject",
      `O=Ünï\\, Inc., CN=${NAME}`,
      "--usage",
      "clientAuth",
      ...filesOf("g"),
      ...AS_OPS,
      ...words,
    ]);
  const shown = () =>
    scratch.openssl(
      "x509",
      "-in",
      "g/api.crt",
      "-noout",
      "-subject",
      "-ext",
      "subjectAltName,keyUsage,extendedKeyUsage",
    );
  expect(await ask("--key-type", "rsa-2048")).toMatchObject(SUCCESS);
  const [before, key] = [shown(), scratch.read("g/api.key")];
  expect([await renew("g"), shown()]).toMatchObject([SUCCESS, before]);
  for (const [reason, keepsKey] of [
    ["superseded", true],
    ["keyCompromise", false],
  ]) {
    await revoke("g", "--reason", reason);
    expect(await ask("--if-due")).toMatchObject({
      status: 0,
      stdout: expect.stringContaining("Wrote"),
      stderr: expect.stringContaining("was revoked"),
    });
    expect(scratch.read("g/api.key") === key).toBe(keepsKey);
  }
  expect(await renew("g", "--key", "ca.key")).toMatchObject(refusal("does not hold the key of"));
});

test.skipIf(!findProgram("pki"))("strongSwan renews by EST with its certificate, until that is revoked", async () => {
  expect(await enrol(await token(), "h")).toMatchObject(SUCCESS);
  const reenrol = (name) => {
    scratch.request("next", { subject: `/CN=${name}`, san: `DNS:${name}` });
    const words = ["--est", "--url", server.url, "--cacert", "ca.crt", "--in", "next.csr", "--outform", "pem"];
    return launch("pki", [...words, "--cert", "h/api.crt", "--key", "h/api.key"], { cwd: scratch.folder }).finished;
  };
  const { status, stdout, stderr } = await reenrol(NAME);
  expect([status, scratch.verify(stdout)], stderr).toEqual([0, expect.stringContaining("OK")]);
  const renewed_from = serialOf(scratch.read("h/api.crt"));
  expect(server.audit()).toContainEqual(
    expect.objectContaining({ serial: serialOf(stdout), protocol: "est", renewed_from }),
  );
  expect((await reenrol("db.example.com")).status).not.toBe(0);
  expect(JSON.parse((await revoke("h", "--json")).stdout).revoked).toBe(2);
  expect((await reenrol(NAME)).status).not.toBe(0);
});

test.skipIf(!findProgram("curl"))(
  "EST takes no client certificate that is forged, or that a proxy presents",
  async () => {
    expect(await enrol(await token(), "i")).toMatchObject(SUCCESS);
    scratch.request("next", { subject: `/CN=${NAME}`, san: `DNS:${NAME}` });
    const serial = `0x${serialOf(scratch.read("i/api.crt"))}`;
    scratch.openssl(
      "req",
      "-x509",
      "-key",
      "next.key",
      "-subj",
      `/CN=${NAME}`,
      "-set_serial",
      serial,
      "-out",
      "forged.crt",
    );
    const post = async (operation, ...words) => {
      const fixed = [
        "-so",
        "reply",
        "-w",
        "%{http_code}",
        "--noproxy",
        "*",
        "--cacert",
        "ca.crt",
        "--data-binary",
        "@next.csr",
      ];
      return (
        await launch("curl", [...fixed, ...words, `${server.url}/.well-known/est/${operation}`], {
          cwd: scratch.folder,
        }).finished
      ).stdout;
    };
    const own = ["--cert", "i/api.crt", "--key", "i/api.key"];
    expect([
      await post("simplereenroll", "--cert", "forged.crt", "--key", "next.key"),
      await post("simplereenroll", ...own, "-H", "X-Forwarded-For: 192.0.2.1"),
      await post("simpleenroll", ...own),
      await post("simplereenroll", ...own),
    ]).toEqual(["401", "401", "401", "200"]);
    const asksForCertificate = () =>
      scratch
        .run("openssl", ["s_client", "-connect", `127.0.0.1:${server.port}`], "")
        .includes("Acceptable client certificate CA names");
    expect(asksForCertificate()).toBe(true);
    await server.reload(servingConfig({ ...FLEET, est: undefined }));
    expect(asksForCertificate()).toBe(false);
  },
);

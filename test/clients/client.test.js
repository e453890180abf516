// The one-file client, far from any node_modules, against a server with a private root.
import { X509Certificate } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWithCa, served } from "../support/fixture.js";
import { configWith, launch, SECRET } from "../support/kedge.js";
import { startProxy } from "../support/proxy.js";
import { ROOT } from "../support/scratch.js";

const scratch = folderWithCa();
const bundle = readFileSync(join(ROOT, "dist/kedge-client.mjs"));
scratch.write("kedge-client.mjs", bundle);
scratch.write("gate.js", 'export const gate = ({ request }) => request.headers.get("CF-Access-Client-Id") === "a b";');
const server = await served(
  scratch,
  configWith({ default: { validators: {} }, gated: { validators: { gate: {} } } }, { plugins: ["./gate.js"] }),
  { flags: ["--https"] },
);
const client = (words, env) =>
  launch(process.execPath, ["kedge-client.mjs", ...words, "--url", server.url], {
    cwd: scratch.folder,
    env: { KEDGE_SECRET: SECRET, ...env },
  }).finished;
const REQUEST = ["request", "a.example.com", "--user", "ops", "--key", "a.key", "--cert", "a.crt"];
const TRUSTING = [...REQUEST, "--ca-file", ".kedge/development/ca.crt"];

test("it is under 500 KB, and trusts the root that it is given and no other", async () => {
  expect(bundle.length).toBeLessThan(500_000);
  expect(await client(REQUEST)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("--ca-file names a private trust root"),
  });
  expect([(await client([...REQUEST, "--ca-file", "ca.crt"])).status, (await client(TRUSTING)).status]).toEqual([1, 0]);
  expect(scratch.verify(scratch.read("a.crt"))).toContain("OK");
});

test("it trusts the roots that SSL_CERT_FILE or SSL_CERT_DIR names, unless it is given --ca-file", async () => {
  const root = scratch.path(".kedge/development/ca.crt");
  scratch.write("roots/0123abcd.0", readFileSync(root));
  for (const env of [{ SSL_CERT_FILE: root }, { SSL_CERT_DIR: scratch.path("roots") }, { NODE_EXTRA_CA_CERTS: root }])
    expect(await client(REQUEST, env)).toMatchObject({ status: 0, stderr: "" });
  expect(await client([...REQUEST, "--ca-file", "ca.crt"], { SSL_CERT_FILE: root })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("ca.crt does not hold the root"),
  });
  expect((await client(REQUEST, { SSL_CERT_FILE: "absent.pem" })).stderr).toContain("SSL_CERT_FILE names absent.pem");
  expect((await client(TRUSTING, { SSL_CERT_FILE: "absent.pem" })).status).toBe(0);
});

test("it sends the headers in a file", async () => {
  scratch.write("headers", "\ufeff# A service token\r\nCF-Access-Client-Id: a b\r\n");
  const gated = [...TRUSTING, "--ra", "gated"];
  expect([(await client(gated)).status, (await client([...gated, "--header-file", "headers"])).status]).toEqual([1, 0]);
});

test("it goes through HTTPS_PROXY, unless NO_PROXY says not to", async () => {
  const { host } = new URL(server.url);
  const { address, tunnels } = await startProxy();
  for (const [HTTPS_PROXY, NO_PROXY] of [
    [`http://${address}`, ""],
    [address, ""],
    [address, ".svc, 127.0.0.0/8"],
  ]) {
    expect((await client(TRUSTING, { HTTPS_PROXY, NO_PROXY, https_proxy: "", no_proxy: "" })).status).toBe(0);
  }
  expect(tunnels).toEqual([host, host]);
});

test("ca fetch writes the root only if it has the fingerprint", async () => {
  const fetching = (fingerprint) => client(["ca", "fetch", "--fingerprint", fingerprint, "--out", "root.crt"]);
  expect([
    (await fetching("0".repeat(64))).status,
    (await fetching("ab")).status,
    existsSync(scratch.path("root.crt")),
  ]).toEqual([1, 2, false]);
  await fetching(new X509Certificate(scratch.read("ca.crt")).fingerprint256);
  expect(scratch.read("root.crt")).toBe(scratch.read("ca.crt"));
  scratch.write("root.crt", scratch.read("ca.key"));
  expect((await fetching(new X509Certificate(scratch.read("ca.crt")).fingerprint256)).stderr).toContain(
    "would be lost",
  );
});

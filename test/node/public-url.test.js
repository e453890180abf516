import { expect, test } from "vitest";
import { parsePublicUrl, withoutPrefix } from "../../node/http/public-url.ts";
import { AcmeClient } from "../support/acme.js";
import { folderWithCa } from "../support/fixture.js";
import { basic, kedge, SECRET } from "../support/kedge.js";
import { serving, servingConfig } from "../support/serve.js";

const PUBLIC = "https://ca.example.com/internal/pki";
const scratch = folderWithCa();
const flags = ["--public-url", `${PUBLIC}/`, "--crl-port", "0", "--metrics-port", "0"];
const server = await serving(scratch, servingConfig({ acme: { secret: crypto.randomUUID() }, est: {} }), flags);

test.each([
  ["keeps", "/internal/pki"],
  ["strips", ""],
])("every route answers under the public URL where the proxy %s the prefix", async (_, prefix) => {
  const base = server.url + prefix;
  const viaProxy = (url, init) => {
    expect([PUBLIC, base].some((start) => url.startsWith(`${start}/`))).toBe(true);
    return fetch(url.replace(PUBLIC, base), init);
  };
  const eab = await (await viaProxy(`${PUBLIC}/v1/eab/default`, { method: "POST", headers: basic() })).json();
  expect(eab.directory).toBe(`${PUBLIC}/acme/default/directory`);
  const client = await AcmeClient.at(`${base}/acme/default/directory`, undefined, viaProxy);
  expect((await client.register(eab)).location).toContain(`${PUBLIC}/acme/default/account/`);
  expect((await client.order(["a.example.com"])).json.finalize).toContain(`${PUBLIC}/acme/`);
  const unprefixed = { url: "https://ca.example.com/acme/default/new-order" };
  expect((await client.post(client.directory.newOrder, {}, unprefixed)).json.detail).toContain(`must be ${PUBLIC}/`);

  for (const path of ["", "/", "?ra=default"]) {
    const [, script] = /src="([^"]+)"/.exec((await server.call(prefix + path)).text);
    expect((await viaProxy(`https://ca.example.com${script}`)).status).toBe(200);
  }
  for (const path of ["/healthz", "/v1/crl/local", "/.well-known/est/cacerts", "/default/.well-known/est/cacerts"])
    expect((await server.call(prefix + path)).status, path).toBe(200);
  const [, crls] = /CRLs over plain HTTP: (http:\/\/[^/]+)/.exec(server.stdout);
  const statusOf = async (path) => (await fetch(crls + prefix + path)).status;
  expect([await statusOf("/v1/crl/local"), await statusOf("/v1/ca/default")]).toEqual([200, 403]);

  const words = ["request", "a.example.com", "--url", `${base}/`, "--user", "ops", "--key", "a.key", "--cert", "a.crt"];
  expect((await kedge(scratch, words, { env: { KEDGE_SECRET: SECRET } })).status).toBe(0);
  expect(await server.metrics()).toContain('route="sign",status="200"');
});

test("it warns that callers have the proxy's address, if no proxy is trusted", () => {
  expect(server.stderr).toContain("--public-url without --trusted-proxy");
});

test.each([
  ["/pki", "/pkix/v1/policy", "/pkix/v1/policy"],
  ["/pki", "/pki/?ra=a", "/?ra=a"],
  ["/pki", "/pki/.well-known/est/cacerts", "/.well-known/est/cacerts"],
  ["/pki", "/pki/pki/.well-known/est/cacerts", "/pki/.well-known/est/cacerts"],
  ["/acme", "/acme/default/directory", "/acme/default/directory"],
  ["/acme", "/acme/acme/default/directory", "/acme/default/directory"],
  ["/acme", "/acme/v1/policy", "/v1/policy"],
  ["/v1", "/v1/policy", "/v1/policy"],
  ["/v1", "/v1/v1/policy", "/v1/policy"],
  ["", "/v1/policy", "/v1/policy"],
])("under the prefix %j, %s is the route %s", (prefix, target, route) => {
  expect(withoutPrefix(target, prefix)).toBe(route);
});

test.each([
  "",
  "ca.example.com",
  "http://ca.example.com",
  "https://a:b@c",
  "https://a/?",
  "https://a/b//c",
  "https://a/b c",
])("%j is refused", (text) => expect(() => parsePublicUrl(text)).toThrow("--public-url"));

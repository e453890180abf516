import { once } from "node:events";
import { createServer } from "node:http";
import { exportJWK, exportSPKI, generateKeyPair, SignJWT, UnsecuredJWT } from "jose";
import { expect, test } from "vitest";
import { atEnd, folderWithCa, served } from "../support/fixture.js";
import { allowing, configWith } from "../support/kedge.js";
import { eventually } from "../support/system.js";

async function makeKey(alg, kid) {
  const pair = await generateKeyPair(alg);
  return { ...pair, alg, kid, jwk: { ...(await exportJWK(pair.publicKey)), kid } };
}

const [first, second, stranger] = await Promise.all(["one", "two", "one"].map((kid) => makeKey("RS256", kid)));
const inline = await Promise.all(["ES256", "ES256", "EdDSA"].map((alg) => makeKey(alg)));
const provider = { keys: [first.jwk], fetches: 0 };
const listener = createServer((request, response) => {
  if (request.url === "/keys") provider.fetches++;
  if (request.url === "/down") response.writeHead(502);
  response.end(request.url === "/garbled" ? "<html>" : JSON.stringify({ keys: provider.keys }));
}).listen(0, "127.0.0.1");
await once(listener, "listening");
atEnd(() => listener.close());

const remote = (issuer, path) => ({
  backend: "jwt",
  issuer,
  audience: "kedge",
  jwks_url: `http://127.0.0.1:${listener.address().port}${path}`,
});
const authentication = {
  down: remote("down", "/down"),
  garbled: remote("garbled", "/garbled"),
  ci: { ...remote("ci", "/keys"), required_claims: { owner: "acme", ref: ["main", "next"] }, groups_claim: "teams" },
  access: {
    backend: "jwt",
    issuer: "access",
    audience: ["a", "kedge"],
    keys: inline.map(({ jwk }) => jwk),
    user_claim: "email",
    header: "Cf-Access-Jwt-Assertion",
  },
};
const scratch = folderWithCa();
const authority = {
  ...allowing("{claims.app.name}.{group}.example.com", "api.example.com"),
  authentication: ["ops", ...Object.keys(authentication)],
  admin_groups: ["admins"],
};
const server = await served(
  scratch,
  configWith({ default: authority }, { authentication, throttle: { failures: 1000 } }),
);
const csr = scratch.request("a");

const now = () => Math.floor(Date.now() / 1000);
const claims = (more) => ({
  iss: "ci",
  aud: "kedge",
  sub: "repo:acme/web",
  owner: "acme",
  ref: "main",
  exp: now() + 300,
  ...more,
});
const token = (more, { alg, kid, privateKey } = first) =>
  new SignJWT(claims(more)).setProtectedHeader({ alg, kid }).sign(privateKey);
const present = async (jwt, request = csr) => server.sign(request, { auth: { Authorization: `Bearer ${await jwt}` } });

test("a token's claims become the user, the groups and the names, and the ledger keeps only those that are read", async () => {
  const jwt = await token({ teams: ["pay"], app: { name: "db" }, private: "unread" });
  expect((await present(jwt, scratch.request("own", { subject: "/CN=db.pay.example.com" }))).status).toBe(200);
  expect((await present(jwt, scratch.request("other", { subject: "/CN=web.pay.example.com" }))).status).toBe(400);
  const { json, text } = await server.certs("name=db.pay.example.com");
  expect(json.entries).toMatchObject([{ caller: "repo:acme/web", groups: ["pay"], method: "ci" }]);
  expect(json.entries[0].claims).toEqual({ "app.name": "db" });
  expect(text + server.stdout).not.toContain(jwt.split(".")[2]);
  expect(provider.fetches).toBe(1);
});

const hmacWithPublicKey = async () =>
  token({}, { alg: "HS256", kid: "one", privateKey: new TextEncoder().encode(await exportSPKI(first.publicKey)) });

test.each([
  ["expired", () => token({ exp: now() - 60 }), "has expired"],
  ["expired by more than clocks may differ", () => token({ exp: now() - 7 }), "has expired"],
  ["with no expiry", () => token({ exp: undefined }), '"exp"'],
  ["not yet valid", () => token({ nbf: now() + 600 }), "not valid yet"],
  ["for another audience", () => token({ aud: "other" }), '"aud"'],
  ["from another issuer", () => token({ iss: "other" }), "another issuer"],
  ["signed by another issuer's key", () => token({ iss: "access", email: "a" }), "not signed by"],
  ["with a wrong required claim", () => token({ ref: "fork" }), '"ref"'],
  ["without a required claim", () => token({ owner: undefined }), '"owner"'],
  ["with no user", () => token({ sub: undefined }), '"sub"'],
  ["unsigned", () => new UnsecuredJWT(claims()).encode(), "not signed by"],
  ["HMAC-signed with the public key", hmacWithPublicKey, "not signed by"],
  ["signed by a stranger", () => token({}, stranger), "not signed by"],
  ["malformed", () => "a.b.c", "malformed"],
])("a token that is %s gets 401", async (_, make, reason) => {
  const { status, json } = await present(make());
  expect([status, json.error.message]).toEqual([401, expect.stringContaining(reason)]);
});

test.each(["down", "garbled"])("a provider that is %s gives 503, and troubles no other", async (iss) => {
  const { status, json } = await present(token({ iss }));
  expect([status, json.error.code]).toEqual([503, "provider_unavailable"]);
  expect([(await present(token())).status, (await server.sign(csr)).status]).toEqual([200, 200]);
});

test("inline keys work without key ids, and a proxy's header counts unless another site sent the request", async () => {
  for (const key of inline)
    expect((await present(token({ iss: "access", email: "al@example.com" }, key))).status).toBe(200);
  const auth = { "Cf-Access-Jwt-Assertion": await token({ iss: "access", email: "al@example.com" }, inline[0]) };
  expect((await server.sign(csr, { auth })).status).toBe(200);
  for (const [site, status] of Object.entries({ "cross-site": 401, "same-site": 401, "same-origin": 200 }))
    expect((await server.sign(csr, { auth, headers: { "Sec-Fetch-Site": site } })).status).toBe(status);
});

test("after a rotation the new key is accepted and the old one is not", async () => {
  expect((await present(token({}, second))).status).toBe(401);
  provider.keys = [second.jwk];
  await eventually("the new key to be fetched", async () => (await present(token({}, second))).status === 200);
  expect((await present(token())).status).toBe(401);
});

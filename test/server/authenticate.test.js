// Authentication in this process, where a clock can be set and mutants reach it. The other tests try it in workerd.
import { once } from "node:events";
import { createServer } from "node:http";
import { exportJWK, generateKeyPair, SignJWT } from "jose";
import * as v from "valibot";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { authenticate, openMethod, Throttle } from "../../server/auth/index.ts";
import { Exchange } from "../../server/http/index.ts";
import { authenticationMethod } from "../../src/authentication/index.ts";
import { memoize } from "../../src/base/index.ts";
import { hashSecret } from "../../src/secrets/index.ts";
import { WorkerHost } from "../../worker/worker-host.ts";
import { basic, SECRET } from "../support/kedge.js";

const NOW = 2_000_000_000;
const [own, spare, stranger] = await Promise.all([1, 2, 3].map(() => generateKeyPair("ES256")));
const tokens = {
  backend: "jwt",
  issuer: "ci",
  audience: ["kedge"],
  user_claim: "sub",
  groups_claim: "teams",
  required_claims: { ref: ["main", 7] },
};
const open = (name, section) =>
  openMethod(
    { ...v.parse(authenticationMethod, section), name },
    { secrets: {}, fetch: (url, init) => fetch(url, init) },
  );
const methods = await Promise.all([
  open("first", { backend: "static", users: { ops: { secret: SECRET, groups: ["admins"] } } }),
  open("second", { backend: "static", users: { web: { secret_hash: await hashSecret(`a:${SECRET}`) } } }),
  open("ci", {
    ...tokens,
    header: "X-Token",
    keys: [await exportJWK(spare.publicKey), await exportJWK(own.publicKey)],
  }),
  open("broken", { ...tokens, issuer: "broken", keys: [{ kty: "EC", crv: "P-256", x: "a", y: "a" }] }),
]);
const token = (claims, { privateKey } = own) =>
  new SignJWT({ iss: "ci", aud: "kedge", sub: "job", ref: "main", exp: NOW + 60, ...claims })
    .setProtectedHeader({ alg: "ES256" })
    .sign(privateKey);
const bearer = async (...parameters) => ({ Authorization: `Bearer ${await token(...parameters)}` });

let log;
beforeEach(() => {
  vi.useFakeTimers({ toFake: ["Date"], now: NOW * 1000 });
  log = vi.spyOn(console, "log").mockImplementation(() => undefined);
});
afterEach(() => {
  vi.useRealTimers();
  log.mockRestore();
});

/** The identity or the error, and whether the attempt counted as a guess. */
async function attempt(headers, submission) {
  const throttle = new Throttle({ failures: 1, window_seconds: 60 });
  const failures = vi.spyOn(throttle, "recordFailure");
  const exchange = new Exchange(
    new Request("http://localhost/", { headers: { "CF-Connecting-IP": "10.0.0.1", ...headers } }),
    new WorkerHost({}),
  );
  const outcome = await authenticate(exchange, { name: "default", methods }, throttle, submission).catch(
    (error) => error,
  );
  return { outcome, isGuess: failures.mock.calls.length > 0 };
}

test.each([
  ["a secret", basic(), undefined, "first", { username: "ops", groups: ["admins"], claims: {} }],
  ["a hashed secret with a colon", basic("web", `a:${SECRET}`), undefined, "second", { username: "web", groups: [] }],
  ["fields, before a header", basic("ops", "wrong"), { user: "ops", secret: SECRET }, "first", { username: "ops" }],
  [
    "a token",
    await bearer({ teams: ["a", 1] }),
    undefined,
    "ci",
    { username: "job", groups: ["a", "1"], claims: { ref: "main" } },
  ],
  ["a token with one accepted value in a list", await bearer({ ref: ["x", 7] }), undefined, "ci", { groups: [] }],
  ["a token 4 s past its expiry", await bearer({ exp: NOW - 4 }), undefined, "ci", {}],
  ["a proxy's header", { "X-Token": await token(), "Sec-Fetch-Site": "same-origin" }, undefined, "ci", {}],
])("%s is accepted", async (_, headers, submission, method, caller) => {
  expect(await attempt(headers, submission)).toMatchObject({ outcome: { method, caller }, isGuess: false });
});

test.each([
  ["nothing", {}, "Credentials are needed", false],
  ["another scheme", { Authorization: `Not${basic().Authorization}` }, "Credentials are needed", false],
  ["a header with more after it", { Authorization: `${basic().Authorization} x` }, "Credentials are needed", false],
  [
    "a proxy's header from a sibling site",
    { "X-Token": await token(), "Sec-Fetch-Site": "same-site" },
    "Credentials are needed",
    false,
  ],
  [
    "a proxy's header from another site",
    { "X-Token": await token(), "Sec-Fetch-Site": "cross-site" },
    "Credentials are needed",
    false,
  ],
  ["a wrong secret", basic("ops", `${SECRET.slice(0, -1)}!`), "user or secret is wrong", true],
  ["a prefix of the secret", basic("ops", SECRET.slice(0, -1)), "user or secret is wrong", true],
  ["an unknown user", basic("nobody", "-"), "user or secret is wrong", true],
  ["a forged token", await bearer({}, stranger), "not signed by", true],
  ["another issuer's token", await bearer({ iss: "other" }), "another issuer", true],
  ["a token whose issuer has a slash", await bearer({ iss: "ci/" }), "only by a final slash", true],
  ["a token that is not valid yet", await bearer({ nbf: NOW + 60 }), "not valid yet", false],
  ["a malformed token", { Authorization: "Bearer a" }, "malformed", true],
  ["a token 5 s past its expiry", await bearer({ exp: NOW - 5 }), "has expired", false],
  ["a token with no expiry", await bearer({ exp: undefined }), '"exp"', false],
  ["a token for another audience", await bearer({ aud: "other" }), '"aud"', false],
  ["a token with a wrong claim", await bearer({ ref: "fork" }), '"ref"', false],
  ["a token with an empty user", await bearer({ sub: "" }), '"sub"', false],
  ["a token whose user is not well-formed Unicode", await bearer({ sub: "a\ud800" }), '"sub"', false],
  ["a token with a list for its user", await bearer({ sub: ["a"] }), '"sub"', false],
])("%s gets 401", async (_, headers, message, isGuess) => {
  expect(await attempt(headers)).toMatchObject({
    outcome: { status: 401, code: "unauthenticated", message: expect.stringContaining(message) },
    isGuess,
  });
});

test("a user field with no secret is a guess, and the header is not tried besides", async () => {
  expect(await attempt(basic(), { user: "ops" })).toMatchObject({ outcome: { status: 401 }, isGuess: true });
});

test("a key that cannot be read is an outage, and no guess", async () => {
  expect(await attempt(await bearer({ iss: "broken" }))).toMatchObject({
    outcome: { status: 503, code: "provider_unavailable" },
    isGuess: false,
  });
});

test("the audit line names only a user whom the config has", async () => {
  for (const user of ["ops", "web", SECRET]) await attempt(basic(user, "wrong"));
  const lines = log.mock.calls.map(([line]) => JSON.parse(line));
  expect(lines.map(({ event, user }) => [event, user])).toEqual(
    ["ops", "web", undefined].map((user) => ["authentication_failed", user]),
  );
});

test("the page is not challenged for Basic, which would open the browser's dialog", async () => {
  const challenge = async (headers) => (await attempt(headers)).outcome.headers["WWW-Authenticate"];
  expect([await challenge({ "Sec-Fetch-Dest": "empty" }), await challenge({})]).toEqual([
    'Bearer realm="kedge"',
    expect.stringMatching(/^Basic/),
  ]);
});

test("the throttle forgets when its window ends, and holds a bounded number of addresses", () => {
  const throttle = new Throttle({ failures: 1, window_seconds: 60 });
  throttle.recordFailure("10.0.0.1", 0, "ops");
  expect([throttle.secondsToWait("10.0.0.1", 1000, "ops"), throttle.secondsToWait("10.0.0.1", 60_000, "ops")]).toEqual([
    59, 0,
  ]);
  throttle.recordFailure("10.0.0.1", 60_000, "ops");
  expect(throttle.secondsToWait("10.0.0.1", 60_000, "ops")).toBe(60);
  for (let index = 0; index < 10_000; index++)
    throttle.recordFailure(`10.1.${index >> 8}.${index & 255}`, 60_000, "ops");
  expect([
    throttle.secondsToWait("10.0.0.1", 60_000, "ops"),
    throttle.secondsToWait("10.1.20.0", 60_000, "ops"),
  ]).toEqual([0, 60]);
});

test("the log says why a key set could not be fetched, and the caller is not told", async () => {
  const provider = createServer((_, response) => response.writeHead(403).end()).listen(0, "127.0.0.1");
  await once(provider, "listening");
  methods.push(
    await open("cluster", {
      ...tokens,
      issuer: "cluster",
      jwks_url: `http://127.0.0.1:${provider.address().port}/keys`,
    }),
  );
  const { outcome } = await attempt(await bearer({ iss: "cluster" })).finally(() => provider.close());
  expect([outcome.status, outcome.message.includes("403"), JSON.parse(log.mock.calls[0][0]).cause]).toEqual([
    503,
    false,
    expect.stringContaining("/keys answered 403"),
  ]);
});

test("the throttle acts only at its limit, and also on guesses that were all sent at once", async () => {
  const throttle = new Throttle({ failures: 2, window_seconds: 60 });
  const send = (secret) =>
    authenticate(
      new Exchange(new Request("http://localhost/", { headers: basic("ops", secret) }), new WorkerHost({})),
      { name: "default", methods },
      throttle,
    ).catch((error) => error);
  const outcomes = await Promise.all(["a", "b", "c", "d"].map(send));
  expect(outcomes.map(({ status }) => status).sort()).toEqual([401, 401, 429, 429]);
  expect(await send(SECRET)).toMatchObject({ status: 429, headers: { "Retry-After": "60" } });
});

test("one user's wrong secrets do not lock out a neighbour, until the address has had very many", () => {
  const earlier = new Throttle({ failures: 2, window_seconds: 60 });
  for (const _ of [1, 2]) earlier.recordFailure("10.0.0.1", 0, "web");
  const throttle = new Throttle({ failures: 2, window_seconds: 60 }, earlier);
  const waits = () => ["web", "pay", undefined].map((user) => throttle.secondsToWait("10.0.0.1", 0, user));
  for (let user = 0; user < 47; user++) throttle.recordFailure("10.0.0.1", 0, `guess${user}`);
  expect(waits()).toEqual([60, 0, 0]);
  throttle.recordFailure("10.0.0.1", 0, "another");
  expect(waits()).toEqual([60, 60, 60]);
});

test("fetched keys outlive a reload, and are fetched again once a clock that was ahead is put right", async () => {
  let published = own;
  const provider = createServer(async (_, response) =>
    published
      ? response.end(JSON.stringify({ keys: [await exportJWK(published.publicKey)] }))
      : response.writeHead(500).end(),
  ).listen(0, "127.0.0.1");
  await once(provider, "listening");
  const section = { ...tokens, jwks_url: `http://127.0.0.1:${provider.address().port}/keys` };
  const cache = memoize(() => ({}));
  const load = () => openMethod({ ...v.parse(authenticationMethod, section), name: "ci" }, new WorkerHost({}), cache);
  const accepts = async (method, key) => "caller" in (await method.verify({ token: await token({}, key) }));
  try {
    expect(await accepts(await load(), own)).toBe(true);
    published = undefined;
    const reloaded = await load();
    expect(await accepts(reloaded, own)).toBe(true);
    published = spare;
    vi.setSystemTime((NOW - 86_400) * 1000);
    expect([await accepts(reloaded, spare), await accepts(reloaded, own)]).toEqual([true, false]);
  } finally {
    provider.close();
  }
});

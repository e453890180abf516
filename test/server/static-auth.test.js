import { expect, test } from "vitest";
import { folderWithCa, served } from "../support/fixture.js";
import { allowing, basic, configWith, kedge, SECRET } from "../support/kedge.js";
import { eventually } from "../support/system.js";

const scratch = folderWithCa();
const made = JSON.parse((await kedge(scratch, ["secret", "--json"])).stdout);
const ODD_SECRET = `pä:ß ${crypto.randomUUID()}+&`;
const fleet = {
  backend: "static",
  users: { web: { secret_hash: made.secret_hash, groups: ["front"] }, dö: { secret: { env: "DB_SECRET" } } },
};
const config = configWith(
  {
    default: { ...allowing("%.{group}.example.com", "api.example.com"), authentication: ["ops", "fleet"] },
    opsOnly: allowing("api.example.com"),
  },
  { authentication: { fleet }, throttle: { failures: 5, window_seconds: 600 } },
);
const server = await served(scratch, config, { env: { DB_SECRET: ODD_SECRET } });
const csr = scratch.request("a");

let lastAddress = 0;
const newAddress = () => `192.0.2.${++lastAddress}`;
const attempt = (auth, address = newAddress(), ra = "default") =>
  server.sign(csr, { auth, ra, headers: { "CF-Connecting-IP": address } });

test("each method of an authority lets its own users in", async () => {
  for (const auth of [basic(), basic("web", made.secret), basic("dö", ODD_SECRET)])
    expect((await attempt(auth)).status).toBe(200);
  expect((await server.sign(new URLSearchParams({ user: "dö", secret: ODD_SECRET, csr }), { auth: {} })).status).toBe(
    200,
  );
  expect((await attempt(basic("web", made.secret), newAddress(), "opsOnly")).status).toBe(401);
});

test("a user's groups decide its names", async () => {
  const own = scratch.request("own", { subject: "/CN=a.front.example.com" });
  expect([
    (await server.sign(own, { auth: basic("web", made.secret) })).status,
    (await server.sign(own)).status,
  ]).toEqual([200, 400]);
});

test.each(
  [
    ["no credentials", {}],
    ["an empty secret", basic("ops", "")],
    ["a prefix of the secret", basic("ops", SECRET.slice(0, -1))],
    ["the secret twice", basic("ops", SECRET + SECRET)],
    ["another user's secret", basic("web", SECRET)],
    ["the hash in place of the secret", basic("web", made.secret_hash)],
    ["an unknown user", basic("__proto__", "-")],
    ["a malformed header", { Authorization: "Basic !!!" }],
    ["the secret as a token", { Authorization: `Bearer ${SECRET}` }],
  ].map(([name, auth]) => ({ name, auth })),
)("$name gets 401 and an audit line", async ({ auth }) => {
  const { status, headers, json } = await attempt(auth);
  expect([status, json.error.code]).toEqual([401, "unauthenticated"]);
  expect(headers.get("WWW-Authenticate")).toContain("Basic");
  const line = await eventually("the audit line", () =>
    server.audit().find(({ request_id }) => request_id === headers.get("X-Request-Id")),
  );
  expect(line).toMatchObject({
    event: "authentication_failed",
    status: 401,
    authority: "default",
    address: `192.0.2.${lastAddress}`,
  });
});

test("past the limit a right guess gets 429 too, on every route, and other addresses go on", async () => {
  const address = newAddress();
  for (let guess = 0; guess < 5; guess++) {
    expect((await attempt(basic(), address)).status).toBe(200);
    expect((await attempt(basic("ops", `guess${guess}`), address)).status).toBe(401);
  }
  const blocked = await attempt(basic(), address);
  expect([blocked.status, Number(blocked.headers.get("Retry-After")) > 0]).toEqual([429, true]);
  expect(
    (await server.call("/v1/policy/opsOnly", { headers: { ...basic(), "CF-Connecting-IP": address } })).status,
  ).toBe(429);
  expect((await attempt(basic())).status).toBe(200);
  const unread = await server.sign("{", {
    headers: { "CF-Connecting-IP": address, "Content-Type": "application/json" },
  });
  expect(unread.status).toBe(429);
});

test("guesses sent all at once, from all over one IPv6 network, get no more answers", async () => {
  const replies = await Promise.all(
    Array.from({ length: 40 }, (_, index) => attempt(basic("web", `guess${index}`), `2001:db8::${index + 1}`)),
  );
  expect(replies.filter(({ status }) => status === 401)).toHaveLength(5);
  expect(replies.filter(({ status }) => status === 429)).toHaveLength(35);
});

test("an honest caller is never throttled, even after asking without credentials", async () => {
  const address = newAddress();
  const statuses = new Set();
  for (let count = 0; count < 60; count++) statuses.add((await attempt(count < 10 ? {} : basic(), address)).status);
  expect([...statuses]).toEqual([401, 200]);
});

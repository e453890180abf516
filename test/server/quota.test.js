import { expect, test } from "vitest";
import { csrFor, revokingConfig, startRevoking } from "../support/revoking.js";
import { eventually } from "../support/system.js";

const quotaOf = (certificates_per_hour) => revokingConfig({ quota: { certificates_per_hour } });
const server = await startRevoking({ first: quotaOf(5), second: quotaOf(5), lowered: quotaOf(2) });
const [good, bad] = [csrFor(), csrFor("api.example.org")];
const rowsOf = async (user, outcome) =>
  (await server.sql("SELECT id FROM decisions WHERE caller = ? AND outcome = ?", user, outcome)).length;
const age = (user, minutes, most = 1000) =>
  server.sql(
    "UPDATE decisions SET decided_at = decided_at - ? WHERE caller = ? AND quota_number <= ?",
    minutes * 60_000,
    user,
    most,
  );

/** How many got each status, of requests sent all at once to two servers. */
async function burst(count, csr, ...users) {
  const replies = await Promise.all(
    users.flatMap((user) =>
      Array.from({ length: count }, (_, index) => server.sign(csr, { user, app: index % 2 ? "first" : "second" })),
    ),
  );
  return Object.fromEntries(
    Object.entries(Object.groupBy(replies, ({ status }) => status)).map(([status, { length }]) => [status, length]),
  );
}

test("is exact for each caller and each authority, under concurrent requests", async () => {
  expect(await burst(30, good, "web", "pay")).toEqual({ 200: 10, 429: 50 });
  expect([await rowsOf("web", "issued"), await rowsOf("pay", "issued"), await rowsOf("web", "refused")]).toEqual([
    5, 5, 0,
  ]);
  expect((await server.sign(good, { ra: "other" })).status).toBe(200);
  await eventually("the audit line", () =>
    server.audit().find(({ event, user }) => event === "quota_exceeded" && user === "pay"),
  );
});

test("counts the last hour, and Retry-After says when the next is due", async () => {
  await burst(5, good, "ci");
  await age("ci", 40, 2);
  const waits = [];
  for (const app of ["first", "lowered"]) {
    const { headers, json, text } = await server.sign(good, { user: "ci", app });
    expect([json.error.code, text.includes("BEGIN")]).toEqual(["quota_exceeded", false]);
    waits.push(Math.ceil(headers.get("Retry-After") / 600) * 10);
  }
  expect(waits).toEqual([20, 60]);
  await age("ci", 21, 2);
  expect(await burst(6, good, "ci")).toEqual({ 200: 2, 429: 4 });
});

test("is not given back by revoking", async () => {
  await burst(5, good, "log");
  await server.revoke({ caller: "log" }, { user: "log" });
  expect(await burst(1, good, "log")).toEqual({ 429: 1 });
});

test("bounds refusals apart from certificates, and still says what is wrong", async () => {
  expect(await burst(25, bad, "db")).toEqual({ 400: 10, 429: 15 });
  expect((await server.sign(bad, { user: "db" })).json.error.message).toContain(
    "api.example.org matches no allowed name",
  );
  expect([await rowsOf("db", "refused"), await burst(6, good, "db")]).toEqual([10, { 200: 5, 429: 1 }]);
  expect((await server.sign(bad, { user: "db", route: "check" })).json.verdict).toBe("fail");
});

test("is shared by ACME and EST, and an order that met it can be finalized later", async () => {
  const client = await server.account("mail");
  const order = await client.order(["api.example.com"]);
  await burst(5, good, "mail");
  for (const { status, error, headers } of [
    await client.finalize(order, good.der),
    await client.order(["api.example.com"]),
  ])
    expect([status, error, headers.get("Retry-After") > 3000]).toEqual([429, "rateLimited", true]);
  const est = await server.call("/.well-known/est/default/simpleenroll", {
    method: "POST",
    body: good.der.toString("base64"),
    user: "mail",
  });
  expect(est.status).toBe(429);
  await age("mail", 61);
  expect((await client.finalize(order, good.der)).json.status).toBe("valid");
});

import { DatabaseSync } from "node:sqlite";
import { describe, expect, test } from "vitest";
import { MIGRATIONS } from "../../server/ledger/sqlite/index.ts";
import { overviewOf } from "../../server/ledger/sqlite/overview.ts";
import { copying } from "../support/fleet.js";
import { csrFor, revokingConfig, scratch, startRevoking } from "../support/revoking.js";
import { eventually } from "../support/system.js";

const HOUR = 3_600_000;
const server = await startRevoking({ first: revokingConfig() });
const { sql, issued, sign, revoke } = server;
const overview = async (query = "", ra = "default") =>
  (await server.call(`/v1/overview/${ra}?${query}`, { user: "ops" })).json;
const totalsOf = ({ hours }) =>
  ["issued", "refused"].map((outcome) => hours.reduce((sum, hour) => sum + hour[outcome], 0));

test("an empty ledger has nothing to report, and the CA's expiry", async () => {
  const none = { names: [], count: 0, complete: true };
  expect(await overview()).toMatchObject({
    counted_since: null,
    hours: [],
    reasons: [],
    expiring: none,
    expired: none,
    ca: { expiring: true, crl: true },
  });
  expect(Date.parse((await overview()).ca.not_after)).toBe(
    Date.parse(scratch.openssl("x509", "-in", "ca.crt", "-noout", "-enddate").split("=")[1]),
  );
});

test("counts each authority's decisions by the hour, and each refusal once for each kind of fault", async () => {
  const twice = {
    pem: scratch.request("twice", { subject: "/CN=a.example.org", san: "DNS:a.example.org,DNS:b.example.org" }),
  };
  for (const csr of [csrFor(), twice, twice, { pem: "junk" }]) await sign(csr);
  await sign(csrFor(), { ra: "other" });
  await sign(csrFor(), { route: "check" });
  await sql(copying("issued", 5, { decided: `now - 30 * ${HOUR}` }));
  await sql(copying("refused", 7, { decided: `now - 40 * 24 * ${HOUR}` }));
  expect([
    totalsOf(await overview()),
    totalsOf(await overview("hours=720")),
    totalsOf(await overview("", "other")),
  ]).toEqual([
    [1, 3],
    [6, 3],
    [1, 0],
  ]);
  expect((await overview()).reasons).toEqual([
    { validator: "whitelist_names", code: "name_not_allowed", count: 2 },
    { validator: "parse", code: expect.any(String), count: 1 },
  ]);
  await server.runSchedule();
  await eventually(
    "old counts to go",
    async () => Date.parse((await overview()).counted_since) > Date.now() - 32 * HOUR,
  );
});

test("lists a name that is near its expiry unless this authority has a later certificate for it that is not revoked", async () => {
  const expiringIn = async (name, hours, settings) => {
    const certificate = await issued(csrFor(`${name}.example.com`), settings);
    const expiry = Math.round(Date.now() + hours * HOUR);
    await sql(
      "UPDATE decision_names SET expires_at = ? WHERE id = (SELECT id FROM decisions WHERE serial = ?)",
      expiry,
      certificate.serial,
    );
    await sql("UPDATE decisions SET expires_at = ? WHERE serial = ?", expiry, certificate.serial);
    return certificate;
  };
  await expiringIn("late", 0.5);
  const late = await expiringIn("late", 1);
  for (const name of ["renewed", "elsewhere", "undone"]) await expiringIn(name, name === "undone" ? 3 : 2);
  await expiringIn("renewed", 20);
  await expiringIn("elsewhere", 20, { ra: "other" });
  for (const { serial } of [await expiringIn("undone", 20), await expiringIn("retired", 1)]) await revoke({ serial });
  for (const [name, hours] of [
    ["early", 6],
    ["gone", -1],
    ["long-gone", -6],
    ["renewed", -2],
  ])
    await expiringIn(name, hours);
  const { expiring, expired } = await overview();
  const namesOf = ({ names }) => names.map(({ name }) => name.replace(".example.com", ""));
  expect([namesOf(expiring), namesOf(expired)]).toEqual([["late", "elsewhere", "undone"], ["gone"]]);
  expect(expiring.names[0]).toMatchObject({ serial: late.serial, caller: "web" });
});

test("says so when there are too many to look at", async () => {
  await sql(copying("issued", 10_001, { decided: `now - 25 * ${HOUR}`, expires: "now - i", name: "'gone' || i" }));
  const { expired, expiring } = await overview();
  expect([expired.names.length, expired.count, expired.complete, expiring.complete]).toEqual([
    100,
    10_000,
    false,
    true,
  ]);
});

test("is for admin_groups, and takes only hours", async () => {
  const statuses = [];
  for (const [query, user] of [
    ["", "web"],
    ["", null],
    ["hours=721", "ops"],
    ["hours=1.5", "ops"],
    ["days=1", "ops"],
    ["hours=1&hours=2", "ops"],
  ])
    statuses.push((await server.call(`/v1/overview/default?${query}`, { user })).status);
  expect(statuses).toEqual([403, 401, 400, 400, 400, 400]);
});

test("/v1/caller says who the credentials are", async () => {
  expect((await server.call("/v1/caller/default", { user: "ops" })).json).toEqual({
    user: "ops",
    groups: ["admins"],
    claims: {},
    admin: true,
  });
  expect([
    (await server.call("/v1/caller/default")).json.admin,
    (await server.call("/v1/caller/default", { user: null })).status,
  ]).toEqual([false, 401]);
});

describe("in SQLite", () => {
  const database = new DatabaseSync(":memory:");
  const apply = (migrations) => database.exec(migrations.flatMap(({ statements }) => statements).join(";"));
  const run = async (text, values) => database.prepare(text).all(...values);
  apply(MIGRATIONS.slice(0, 1));
  const report = JSON.stringify({
    results: [{ validator: "subject", status: "fail", findings: [{ code: "a" }, { code: "a" }] }],
  });
  for (const [outcome, stored] of [
    ["issued", null],
    ["refused", report],
    ["refused", "{"],
  ])
    database
      .prepare(
        "INSERT INTO decisions VALUES (NULL, '', 'a', ?, ?, ?, NULL, '', '[]', '{}', '', NULL, '', '[]', NULL, NULL, ?)",
      )
      .run(outcome, HOUR, HOUR, stored);
  apply(MIGRATIONS.slice(1));

  test("the migration counts what a ledger already has", async () => {
    const counted = await overviewOf(run, ["a"], { now: 2 * HOUR, hours: 24, noticeHours: 1 });
    expect([totalsOf(counted), counted.reasons]).toEqual([[1, 2], [{ validator: "subject", code: "a", count: 1 }]]);
  });

  test("no query scans a table", async () => {
    const steps = [];
    const explaining = async (text, values) => {
      steps.push(...(await run(`EXPLAIN QUERY PLAN ${text}`, values)).map(({ detail }) => detail));
      return await run(text, values);
    };
    await overviewOf(explaining, ["a"], { now: Date.now(), hours: 24, noticeHours: 1 });
    const reads = steps.filter((step) => /^(?:SCAN|SEARCH) (?:d|n|decision\w*)\b/.test(step));
    expect(reads.length).toBeGreaterThan(8);
    expect(reads.filter((step) => !/^SEARCH .*\((?:authority|name|rowid)=/.test(step))).toEqual([]);
  });
});

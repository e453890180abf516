// A ledger as commit 40521a9 left it, with migrations 0001 to 0005, is migrated by its first use.

import { DatabaseSync } from "node:sqlite";
import { expect, test } from "vitest";
import { termsOf } from "../../server/ledger/index.ts";
import { MIGRATIONS, SqliteLedger } from "../../server/ledger/sqlite/index.ts";

const LATER = Date.now() + 3_600_000;
const database = new DatabaseSync(":memory:");
database.exec("CREATE TABLE d1_migrations (id INTEGER PRIMARY KEY, name TEXT UNIQUE, applied_at TIMESTAMP)");
for (const { name, statements } of MIGRATIONS.slice(0, 5))
  database.exec([...statements, `INSERT INTO d1_migrations (name) VALUES ('${name}')`].join(";"));
database.exec(`
  INSERT INTO decisions (request_id, authority, outcome, decided_at, expires_at, serial, caller, caller_groups, claims, method,
    policy_hash, names, certificate, issuer, key_id)
  VALUES ('r', 'default', 'issued', 1, ${LATER}, '4a', 'web', '[]', '{}', 'ops', '', '["a.example.com"]', 'PEM', 'ca', 'stolen');
  UPDATE decisions SET revoked_at = 5, revoked_by = 'web', revocation_reason = 'keyCompromise';
  INSERT INTO blocked_keys VALUES ('stolen', 5);
  INSERT INTO acme_accounts VALUES ('a', 'default', 'k', '{"kty":"EC"}', 'web', 'tag', '{}', '[]', 'valid', ${LATER});
  INSERT INTO acme_orders VALUES
    ('a', 'done', '[]', NULL, NULL, 'valid', '[]', 1, 'CHAIN', ${LATER}),
    ('a', 'stranded', '[]', NULL, NULL, 'processing', '[]', 1, NULL, ${LATER})`);
const query = async (sql, values) => database.prepare(sql).all(...values);
const transaction = async (statements) => {
  for (const { sql, values } of statements) await query(sql, values);
};
const ledger = new SqliteLedger({ query, transaction });
const acme = ledger.acme("default");
const decision = (more) => ({
  requestId: crypto.randomUUID(),
  authority: "default",
  policyHash: "",
  caller: { username: "pay", groups: [] },
  claimsRead: [],
  method: "ops",
  report: {},
  names: [],
  certificate: { serial: "4b", notAfter: new Date(LATER), pem: "" },
  ...more,
});

test.each(["before", "after"])("everything is there %s the migration", async (when) => {
  if (when === "after")
    expect(await ledger.liveIssuances(Date.now())).toEqual([
      { authority: "default", issuer: "ca", crlName: undefined, expiresAt: LATER },
    ]);
  expect((await query("SELECT * FROM d1_migrations", [])).length).toBe(when === "before" ? 5 : MIGRATIONS.length);
  expect((await ledger.search(termsOf("default", { name: "a.example.com" }))).entries).toMatchObject([
    { serial: "4a", revoked_by: "web" },
  ]);
  const entries = await Array.fromAsync(ledger.crlEntries("ca", await ledger.crlVersion("ca"), 0));
  expect(entries.flat()).toMatchObject([{ serial: "4a", revokedAt: 5, reason: "keyCompromise" }]);
  expect(await ledger.isKeyBlocked("stolen", "pay")).toBe(true);
  expect(await acme.findAccount("key_id", "k")).toMatchObject({ id: "a", jwk: { kty: "EC" }, tag: "tag" });
  expect(await acme.findOrder("a", "done")).toMatchObject({ status: "valid", certificate: "CHAIN" });
});

test("a key that was blocked stays blocked for every caller, and a stranded order can be finalized", async () => {
  expect(await ledger.record(decision({ keyId: "stolen" }))).toEqual({ kind: "blocked_key" });
  const order = await acme.findOrder("a", "stranded");
  expect([order.status, await ledger.record(decision({ order }))]).toEqual(["ready", undefined]);
  expect(await acme.findOrder("a", "stranded")).toMatchObject({ status: "valid", serial: "4b" });
});

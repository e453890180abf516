import type { SqliteConnection } from "./connection.ts";

// A migration summarizes only the latest rows, so that it ends well within the time that D1 allows for a statement.
const LATEST = "(SELECT * FROM decisions WHERE id > (SELECT max(id) FROM decisions) - 200000) d";

/** This is part of migration 0005, so it must never change. It counts each of the refusals `d` once for each kind of fault. */
function countingReasons(source: string): string {
  return `INSERT INTO decision_counts
  SELECT authority, decided_at / 3600000, result.value ->> 'validator', finding.value ->> 'code', count(DISTINCT d.id)
  FROM ${source}, json_each(iif(json_valid(report), report, NULL), '$.results') result, json_each(result.value, '$.findings') finding
  WHERE result.value ->> 'status' = 'fail' AND finding.value ->> 'code' != '' GROUP BY 1, 2, 3, 4
  ON CONFLICT DO UPDATE SET count = count + excluded.count`;
}

/** This is part of migration 0006, so it must never change. */
const ORDER_OF_NEW_ROW = `account = substr(NEW.acme_order, 1, instr(NEW.acme_order, '.') - 1)
    AND id = substr(NEW.acme_order, instr(NEW.acme_order, '.') + 1)`;

/** Append only. A released migration is never edited: ledgers have already run it. */
export const MIGRATIONS: readonly { readonly name: string; readonly statements: readonly string[] }[] = [
  {
    name: "0001_ledger.sql",
    statements: [
      // Times are milliseconds since 1970. A refusal's expires_at is its decided_at, so one index orders both outcomes.
      `CREATE TABLE decisions (
  id INTEGER PRIMARY KEY,
  request_id TEXT NOT NULL,
  authority TEXT NOT NULL,
  outcome TEXT NOT NULL CHECK (outcome IN ('issued', 'refused')),
  decided_at INTEGER NOT NULL,
  expires_at INTEGER NOT NULL,
  serial TEXT,
  caller TEXT NOT NULL,
  caller_groups TEXT NOT NULL,
  claims TEXT NOT NULL,
  method TEXT NOT NULL,
  address TEXT,
  policy_hash TEXT NOT NULL,
  names TEXT NOT NULL,
  csr TEXT,
  certificate TEXT,
  report TEXT
)`,
      "CREATE UNIQUE INDEX decisions_by_serial ON decisions (serial) WHERE serial IS NOT NULL",
      "CREATE INDEX decisions_by_expiry ON decisions (authority, outcome, expires_at)",
      "CREATE INDEX decisions_by_caller ON decisions (authority, outcome, caller, expires_at)",
      `CREATE TABLE decision_names (
  name TEXT NOT NULL,
  expires_at INTEGER NOT NULL,
  id INTEGER NOT NULL,
  PRIMARY KEY (name, expires_at, id)
) WITHOUT ROWID`,
      // Triggers keep the index of names, so that recording a decision is one statement and one round trip.
      `CREATE TRIGGER index_names AFTER INSERT ON decisions BEGIN
  INSERT OR IGNORE INTO decision_names SELECT value, NEW.expires_at, NEW.id FROM json_each(NEW.names);
END`,
      `CREATE TRIGGER forget_names AFTER DELETE ON decisions BEGIN
  DELETE FROM decision_names
  WHERE name IN (SELECT value FROM json_each(OLD.names)) AND expires_at = OLD.expires_at AND id = OLD.id;
END`,
    ],
  },
  {
    name: "0002_requested_validity.sql",
    // The column is null where the request left the validity to the authority.
    statements: ["ALTER TABLE decisions ADD COLUMN valid_hours REAL"],
  },
  {
    name: "0003_acme.sql",
    statements: [
      // The column is null for Kedge's own API.
      "ALTER TABLE decisions ADD COLUMN protocol TEXT",
      `CREATE TABLE acme_accounts (
  id TEXT PRIMARY KEY,
  authority TEXT NOT NULL,
  key_id TEXT NOT NULL,
  jwk TEXT NOT NULL,
  caller TEXT NOT NULL,
  tag TEXT NOT NULL,
  binding TEXT NOT NULL,
  contact TEXT NOT NULL,
  status TEXT NOT NULL,
  expires_at INTEGER NOT NULL,
  UNIQUE (authority, key_id)
) WITHOUT ROWID`,
      // Orders and nonces have no further index, as each index would add to the rows written for every certificate.
      `CREATE TABLE acme_orders (
  account TEXT NOT NULL,
  id TEXT NOT NULL,
  identifiers TEXT NOT NULL,
  not_after INTEGER,
  replaces TEXT,
  status TEXT NOT NULL,
  deactivated TEXT NOT NULL,
  claimed_at INTEGER,
  certificate TEXT,
  expires_at INTEGER NOT NULL,
  PRIMARY KEY (account, id)
) WITHOUT ROWID`,
      // Only spent nonces are stored. Each starts with its time.
      "CREATE TABLE acme_nonces (nonce TEXT PRIMARY KEY) WITHOUT ROWID",
    ],
  },
  {
    name: "0004_revocation.sql",
    statements: [
      ...[
        "issuer TEXT",
        "key_id TEXT",
        "quota_number INTEGER",
        "revoked_at INTEGER",
        "revoked_by TEXT",
        "revocation_reason TEXT",
      ].map((column) => `ALTER TABLE decisions ADD COLUMN ${column}`),
      // These three indexes are partial, so an ordinary signing writes to none of them.
      `CREATE INDEX decisions_revoked ON decisions (issuer, expires_at, serial, revoked_at, revocation_reason)
WHERE revoked_at IS NOT NULL`,
      `CREATE INDEX decisions_counted ON decisions (authority, outcome, caller, quota_number, decided_at)
WHERE quota_number IS NOT NULL`,
      "CREATE INDEX decisions_unidentified ON decisions (authority, expires_at) WHERE outcome = 'issued' AND key_id IS NULL",
      // These two tables are never pruned.
      "CREATE TABLE blocked_keys (key_id TEXT PRIMARY KEY, blocked_at INTEGER NOT NULL) WITHOUT ROWID",
      "CREATE TABLE crl_changes (issuer TEXT PRIMARY KEY, changed_at INTEGER NOT NULL, changes INTEGER NOT NULL) WITHOUT ROWID",
      `CREATE TRIGGER count_crl_changes AFTER UPDATE OF revocation_reason ON decisions BEGIN
  INSERT INTO crl_changes VALUES (NEW.issuer, NEW.revoked_at, 1)
  ON CONFLICT DO UPDATE SET changed_at = max(changed_at, NEW.revoked_at), changes = changes + 1;
END`,
    ],
  },
  {
    name: "0005_counts.sql",
    statements: [
      // Where `code` is empty, `what` is an outcome. Otherwise `what` is the validator that reported that code.
      `CREATE TABLE decision_counts (
  authority TEXT NOT NULL,
  hour INTEGER NOT NULL,
  what TEXT NOT NULL,
  code TEXT NOT NULL,
  count INTEGER NOT NULL,
  PRIMARY KEY (authority, hour, what, code)
) WITHOUT ROWID`,
      `INSERT INTO decision_counts SELECT authority, decided_at / 3600000, outcome, '', count(*) FROM ${LATEST} GROUP BY 1, 2, 3`,
      countingReasons(LATEST),
      `CREATE TRIGGER count_outcomes AFTER INSERT ON decisions BEGIN
  INSERT INTO decision_counts VALUES (NEW.authority, NEW.decided_at / 3600000, NEW.outcome, '', 1)
  ON CONFLICT DO UPDATE SET count = count + 1;
END`,
      `CREATE TRIGGER count_reasons AFTER INSERT ON decisions WHEN NEW.report IS NOT NULL BEGIN
  ${countingReasons("(SELECT NEW.id AS id, NEW.authority AS authority, NEW.decided_at AS decided_at, NEW.report AS report) d")};
END`,
    ],
  },
  {
    name: "0006_lifecycle.sql",
    statements: [
      // The name under which the certificate's CA served a CRL. It is empty if the CA served none, and null in older rows.
      "ALTER TABLE decisions ADD COLUMN crl_name TEXT",
      // One row for each authority and CA that has signed. The expiry is rounded up to a minute, so it is seldom written.
      // A crl_name of '?' stands for null, and an empty issuer for rows from before migration 0004.
      `CREATE TABLE issuances (
  authority TEXT NOT NULL,
  issuer TEXT NOT NULL,
  crl_name TEXT NOT NULL,
  expires_at INTEGER NOT NULL,
  PRIMARY KEY (authority, issuer, crl_name)
) WITHOUT ROWID`,
      `INSERT INTO issuances SELECT authority, ifnull(issuer, ''), '?', max(expires_at) FROM ${LATEST}
WHERE outcome = 'issued' GROUP BY 1, 2`,
      `CREATE TRIGGER note_issuances AFTER INSERT ON decisions WHEN NEW.issuer IS NOT NULL BEGIN
  INSERT INTO issuances VALUES (NEW.authority, NEW.issuer, ifnull(NEW.crl_name, '?'), (NEW.expires_at / 60000 + 1) * 60000)
  ON CONFLICT DO UPDATE SET expires_at = excluded.expires_at WHERE excluded.expires_at > expires_at;
END`,
      // A key that an ordinary caller has reported is blocked for that caller alone. This table is never pruned.
      `CREATE TABLE caller_blocked_keys (
  key_id TEXT NOT NULL,
  caller TEXT NOT NULL,
  blocked_at INTEGER NOT NULL,
  PRIMARY KEY (key_id, caller)
) WITHOUT ROWID`,
      // What the clock said at each hourly job. The highest id is the latest reading, whatever its time.
      "CREATE TABLE clock_readings (id INTEGER PRIMARY KEY, hour INTEGER NOT NULL UNIQUE, read_at INTEGER NOT NULL)",
      // The order that a certificate finalizes, as ACCOUNT.ORDER. The order then names the certificate by its serial.
      "ALTER TABLE decisions ADD COLUMN acme_order TEXT",
      "ALTER TABLE acme_orders ADD COLUMN serial TEXT",
      // A trigger sees the earlier rows of the same statement, so even two rows of one batch cannot share an order.
      `CREATE TRIGGER finalize_orders BEFORE INSERT ON decisions WHEN NEW.acme_order IS NOT NULL BEGIN
  SELECT RAISE(IGNORE) WHERE NOT EXISTS (SELECT 1 FROM acme_orders WHERE ${ORDER_OF_NEW_ROW} AND status != 'valid' AND deactivated = '[]');
  UPDATE acme_orders SET status = 'valid', serial = NEW.serial, expires_at = max(expires_at, NEW.expires_at) WHERE ${ORDER_OF_NEW_ROW};
END`,
      // These indexes count what one user has. An order takes its account's tag.
      "ALTER TABLE acme_orders ADD COLUMN tag TEXT",
      "CREATE INDEX acme_orders_unfinished ON acme_orders (tag, expires_at) WHERE status = 'ready'",
      "CREATE INDEX acme_accounts_by_tag ON acme_accounts (tag)",
    ],
  },
  {
    name: "0007_delegation.sql",
    statements: [
      `CREATE TABLE enrolment_tokens (
  id TEXT PRIMARY KEY,
  authority TEXT NOT NULL,
  caller TEXT NOT NULL,
  method TEXT NOT NULL,
  secret_tag TEXT,
  vouching TEXT,
  names TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  expires_at INTEGER NOT NULL,
  status TEXT NOT NULL,
  serial TEXT
) WITHOUT ROWID`,
      "CREATE INDEX enrolment_tokens_by_expiry ON enrolment_tokens (authority, expires_at) WHERE status = 'unused'",
      "CREATE INDEX enrolment_tokens_by_caller ON enrolment_tokens (authority, caller, expires_at) WHERE status = 'unused'",
      ...[
        "token_id TEXT",
        "renewed_from TEXT",
        "ancestor TEXT",
        "proof_id TEXT",
        "first_serial TEXT",
        "first_issued_at INTEGER",
        "first_key_id TEXT",
        "vouching TEXT",
      ].map((column) => `ALTER TABLE decisions ADD COLUMN ${column}`),
      // These two indexes are partial, so only a renewal writes to them.
      "CREATE INDEX decisions_by_ancestor ON decisions (ancestor, proof_id) WHERE ancestor IS NOT NULL",
      "CREATE INDEX decisions_by_first_serial ON decisions (first_serial, expires_at) WHERE first_serial IS NOT NULL",
      // A trigger sees the earlier rows of the same statement, so even two rows of one batch cannot share a token or a proof.
      `CREATE TRIGGER spend_tokens_and_proofs BEFORE INSERT ON decisions
WHEN NEW.proof_id IS NOT NULL OR (NEW.token_id IS NOT NULL AND NEW.serial IS NOT NULL) BEGIN
  SELECT RAISE(IGNORE) WHERE EXISTS (SELECT 1 FROM enrolment_tokens WHERE id = NEW.token_id AND status != 'unused')
    OR EXISTS (SELECT 1 FROM decisions WHERE ancestor = NEW.ancestor AND proof_id = NEW.proof_id);
  UPDATE enrolment_tokens SET status = 'used', serial = NEW.serial WHERE id = NEW.token_id;
END`,
      // A renewal can expire, and be pruned, before its ancestor. Revoking that ancestor must still reach what came after.
      `CREATE TRIGGER keep_ancestry AFTER DELETE ON decisions
WHEN OLD.ancestor IS NOT NULL AND EXISTS (SELECT 1 FROM decisions WHERE serial = OLD.ancestor) BEGIN
  UPDATE decisions SET ancestor = OLD.ancestor WHERE ancestor = OLD.serial;
END`,
    ],
  },
];

// Wrangler keeps its migrations in this table too, so each program sees what the other has applied.
const HISTORY = `CREATE TABLE IF NOT EXISTS d1_migrations (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  name TEXT UNIQUE,
  applied_at TIMESTAMP DEFAULT CURRENT_TIMESTAMP NOT NULL
)`;

async function isApplied(connection: SqliteConnection, name: string): Promise<boolean> {
  return (await connection.query("SELECT 1 FROM d1_migrations WHERE name = ?", [name])).length > 0;
}

export async function migrate(connection: SqliteConnection): Promise<void> {
  await connection.query(HISTORY, []);
  for (const { name, statements } of MIGRATIONS) {
    if (await isApplied(connection, name)) continue;
    const record = { sql: "INSERT INTO d1_migrations (name) VALUES (?)", values: [name] };
    await connection
      .transaction([record, ...statements.map((sql) => ({ sql, values: [] }))])
      .catch(async (error: unknown) => {
        // The transaction fails harmlessly if another server has just applied the same migration.
        if (!(await isApplied(connection, name))) throw error;
      });
  }
}

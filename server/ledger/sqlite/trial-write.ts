import type { SqliteConnection } from "./connection.ts";
import { migrate } from "./migrations.ts";

/** Every kind of write that the ledger makes for a request, under empty names. The large CSR needs new pages on disk. */
const WRITES = [
  "INSERT INTO acme_nonces VALUES ('')",
  "INSERT INTO acme_accounts VALUES ('', '', '', '', '', '', '', '', '', 0)",
  "UPDATE acme_accounts SET status = 'deactivated' WHERE id = ''",
  "INSERT INTO acme_orders (account, id, identifiers, status, deactivated, expires_at) VALUES ('', '', '', 'ready', '[]', 0)",
  `INSERT INTO enrolment_tokens (id, authority, caller, method, names, created_at, expires_at, status)
    VALUES ('', '', '', '', '[]', 0, 0, 'unused')`,
  `INSERT INTO decisions (request_id, authority, outcome, decided_at, expires_at, caller, caller_groups, claims, method,
    policy_hash, names, csr, issuer, acme_order, serial, token_id, ancestor, proof_id, first_serial)
    VALUES ('', '', 'issued', 0, 0, '', '[]', '{}', '', '', '[]', hex(zeroblob(32768)), '', '.', '', '', '', '', '')`,
  "UPDATE enrolment_tokens SET status = 'cancelled' WHERE id = ''",
  "UPDATE decisions SET revoked_at = 0, revocation_reason = 'unspecified' WHERE authority = ''",
  "INSERT INTO blocked_keys VALUES ('', 0)",
  "INSERT INTO caller_blocked_keys VALUES ('', '', 0)",
];
const EMPTY_COLUMN_OF_TABLE = {
  acme_nonces: "nonce",
  acme_accounts: "id",
  acme_orders: "account",
  enrolment_tokens: "id",
  decisions: "authority",
  decision_counts: "authority",
  issuances: "authority",
  crl_changes: "issuer",
  blocked_keys: "key_id",
  caller_blocked_keys: "key_id",
};

/** Throws unless all of these writes could be committed. It leaves nothing behind. */
export async function trialWrite(connection: SqliteConnection): Promise<void> {
  await migrate(connection);
  const deletions = Object.entries(EMPTY_COLUMN_OF_TABLE).map(
    ([table, column]) => `DELETE FROM ${table} WHERE ${column} = ''`,
  );
  await connection.transaction([...WRITES, ...deletions].map((sql) => ({ sql, values: [] })));
}

// What a CRL is made from. Strangers ask for CRLs, so reading these neither writes nor migrates.

import type { CrlEntry } from "../../../src/issue/index.ts";
import type { CrlVersion } from "../ledger.ts";
import { retrying } from "../ledger-error.ts";
import type { RunQuery, SqliteConnection } from "./connection.ts";
import { lookUp } from "./query.ts";

const PAGE = 10_000;
/** The row of crl_changes that `reissueCrls` writes. */
const EVERY_ISSUER = "'*'";
const VERSION = `SELECT ifnull(max(changed_at), 0) AS changedAt, ifnull(max(changes), 0) AS changes
FROM crl_changes WHERE issuer IN (?, ${EVERY_ISSUER})`;
const ENTRIES = `SELECT serial, expires_at, revoked_at AS revokedAt, revocation_reason AS reason
FROM decisions INDEXED BY decisions_revoked WHERE issuer = ? AND (expires_at, serial) > (?, ?) AND revoked_at IS NOT NULL
ORDER BY expires_at, serial LIMIT ${PAGE}`;

/** Undefined for a ledger that has never been migrated to hold revocations. A ledger that has lost its table is an error. */
export async function crlVersion(connection: SqliteConnection, issuer: string): Promise<CrlVersion | undefined> {
  const found = await lookUp<CrlVersion>(connection, VERSION, [issuer]);
  if (found || !(await lookUp(connection, "SELECT 1 FROM d1_migrations WHERE name = '0004_revocation.sql'", [])))
    return found;
  return (await connection.query<CrlVersion>(VERSION, [issuer]))[0];
}

export async function* crlEntries(
  connection: SqliteConnection,
  issuer: string,
  { changes }: CrlVersion,
  expiresAfter: number,
): AsyncGenerator<CrlEntry[]> {
  if (changes === 0) return;
  for (let last = { expires_at: expiresAfter, serial: "" }; ; ) {
    const values = [issuer, last.expires_at, last.serial];
    const rows = await retrying(() =>
      (connection.slowRead ?? connection.query)<CrlEntry & typeof last>(ENTRIES, values),
    );
    yield rows;
    if (rows.length < PAGE) return;
    last = rows.at(-1) as typeof last;
  }
}

export async function reissueCrls(write: RunQuery, now: number): Promise<void> {
  await write(
    `INSERT INTO crl_changes SELECT ${EVERY_ISSUER}, ?, 0 UNION ALL SELECT issuer, ?, 0 FROM crl_changes WHERE true
    ON CONFLICT DO UPDATE SET changed_at = excluded.changed_at`,
    [now, now],
  );
}

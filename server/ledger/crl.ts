// What a CRL is made from. Strangers ask for it, so nothing here writes or migrates.
import type { CrlEntry } from "../../src/issue/index.ts";
import type { Database } from "./database.ts";
import { lookUp, read } from "./query.ts";
import { retrying } from "./retry.ts";

export interface CrlChanges {
  /** The time of the CA's latest revocation, and how many there have been. Neither ever falls. */
  readonly changed_at: number;
  readonly changes: number;
}

const PAGE = 10_000;
const CHANGES = `SELECT ifnull(max(changed_at), 0) AS changed_at, ifnull(max(changes), 0) AS changes
FROM crl_changes WHERE issuer = ?`;
const ENTRIES = `SELECT serial, expires_at, revoked_at AS revokedAt, revocation_reason AS reason
FROM decisions INDEXED BY decisions_revoked WHERE issuer = ? AND (expires_at, serial) > (?, ?) AND revoked_at <= ?
ORDER BY expires_at, serial LIMIT ${PAGE}`;

/** Undefined for a ledger that has never been migrated to hold revocations. One that has lost its table is an error. */
export async function crlChanges(database: Database, issuer: string): Promise<CrlChanges | undefined> {
  const found = await retrying(() => lookUp<CrlChanges>(database, CHANGES, [issuer]));
  if (found || !(await lookUp(database, "SELECT 1 FROM d1_migrations WHERE name = '0004_revocation.sql'", [])))
    return found;
  return (await read<CrlChanges>(database, CHANGES, [issuer]))[0];
}

/** Those that expire after `expiresAfter`, a page at a time. */
export async function* crlEntries(
  database: Database,
  issuer: string,
  expiresAfter: number,
  revokedBy: number,
): AsyncGenerator<CrlEntry[]> {
  for (let last = { expires_at: expiresAfter, serial: "" }; ; ) {
    const values = [issuer, last.expires_at, last.serial, revokedBy];
    const rows = await retrying(() => read<CrlEntry & typeof last>(database, ENTRIES, values));
    yield rows;
    if (rows.length < PAGE) return;
    last = rows.at(-1) as typeof last;
  }
}

import { HOUR } from "../../../src/base/index.ts";
import { NONCE_LIFETIME_MILLISECONDS, nonceTimestamp } from "../acme-store.ts";
import { type Archive, archiveRows } from "../archive.ts";
import type { PruneResult } from "../ledger.ts";
import { LedgerError } from "../ledger-error.ts";
import { MAX_OVERVIEW_HOURS } from "../overview.ts";
import { placeholders, type SqlValue } from "./connection.ts";
import type { Queries } from "./query.ts";
import { fitting, idsOf, type RowSize, rowsOf, SIZE } from "./row-sizes.ts";

// Short statements let signing go on in between.
const BATCH = { rows: 1000, bytes: 4_000_000 };
// A batch takes three queries, and one run of a Worker may make 1,000.
const MAX_BATCHES = 300;
/** For each of the tables of ACME and of tokens. */
const SMALL_ROWS = { perBatch: 5000, batches: 60 };

// Steps through the index from one authority to the next, so that rows of removed authorities go too, with no scan.
const DUE = `WITH RECURSIVE authorities (name) AS (
  SELECT min(authority) FROM decisions
  UNION ALL
  SELECT (SELECT min(authority) FROM decisions WHERE authority > name) FROM authorities WHERE name IS NOT NULL
)
SELECT name, value FROM authorities, json_each('["issued", "refused"]') WHERE EXISTS (
  SELECT 1 FROM decisions INDEXED BY decisions_by_expiry WHERE authority = name AND outcome = value AND expires_at < ?
)`;
const OLDEST = `SELECT id, expires_at, ${SIZE} + ifnull(octet_length(vouching), 0) AS size
FROM decisions d INDEXED BY decisions_by_expiry
WHERE authority = ? AND outcome = ? AND expires_at < ? ORDER BY expires_at, id LIMIT ${BATCH.rows}`;
// The time is checked again, since the id of a row that is already gone may have been given to a new row.
const DELETE = "DELETE FROM decisions WHERE id IN (SELECT value FROM json_each(?)) AND expires_at < ?";

/** With an archive, each row goes there first. Resolves to false if more is left. */
async function pruneDecisions(
  { read, write }: Queries,
  cutoff: number,
  archive: Archive | undefined,
  count: (rows: number) => void,
): Promise<boolean> {
  const due = await read<{ name: string; value: string }>(DUE, [cutoff]);
  // Authorities take turns, so that a busy authority does not keep the others waiting.
  for (let batches = 0, next = due.shift(); next; next = due.shift()) {
    if (++batches > MAX_BATCHES) return false;
    const oldest = await read<RowSize>(OLDEST, [next.name, next.value, cutoff]);
    const batch = archive ? fitting(oldest, BATCH.bytes) : oldest;
    const whole = archive ? await rowsOf(read, batch) : [];
    if (archive && whole.length > 0) await archiveRows(archive, whole);
    await write(DELETE, [idsOf(batch), cutoff]);
    count(batch.length);
    if (batch.length < oldest.length || oldest.length === BATCH.rows) due.push(next);
  }
  return true;
}

/** Deletes the rows whose `column` is below `limit`, in the order of the table's primary key. Resolves to false if more is left. */
async function pruneTable(
  { read, write }: Queries,
  table: string,
  key: readonly string[],
  column: string,
  limit: SqlValue,
): Promise<boolean> {
  const find = `SELECT json_array(${key}) AS key FROM ${table}
    WHERE (${key}) > (${placeholders(key)}) AND ${column} < ? ORDER BY ${key} LIMIT ${SMALL_ROWS.perBatch}`;
  const remove = `DELETE FROM ${table}
    WHERE (${key}) IN (SELECT ${key.map((_, index) => `value ->> ${index}`)} FROM json_each(?)) AND ${column} < ?`;
  for (let batches = 0, after = key.map(() => ""); batches < SMALL_ROWS.batches; batches++) {
    const keys = (await read<{ key: string }>(find, [...after, limit])).map((row) => row.key);
    if (keys.length > 0) await write(remove, [`[${keys}]`, limit]);
    if (keys.length < SMALL_ROWS.perBatch) return true;
    after = JSON.parse(keys.at(-1) as string);
  }
  return false;
}

export async function prune(
  queries: Queries,
  now: number,
  cutoff: number,
  archive: Archive | undefined,
): Promise<PruneResult> {
  // A spent nonce is kept for twice its lifetime, because servers' clocks differ.
  const oldestNonce = nonceTimestamp(now - 2 * NONCE_LIFETIME_MILLISECONDS);
  let rows = 0;
  try {
    await queries.write("DELETE FROM decision_counts WHERE hour < ?", [Math.floor(now / HOUR) - MAX_OVERVIEW_HOURS]);
    const outcomes = [
      await pruneTable(queries, "acme_nonces", ["nonce"], "nonce", oldestNonce),
      await pruneTable(queries, "acme_orders", ["account", "id"], "expires_at", now),
      await pruneTable(queries, "acme_accounts", ["id"], "expires_at", now),
      await pruneTable(queries, "enrolment_tokens", ["id"], "expires_at", cutoff),
      await pruneDecisions(queries, cutoff, archive, (deleted) => {
        rows += deleted;
      }),
    ];
    return { rows, isComplete: outcomes.every(Boolean) };
  } catch (error) {
    if (!(error instanceof LedgerError && error.fault === "query_limit")) throw error;
    return { rows, isComplete: false };
  }
}

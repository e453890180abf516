import { messageOf } from "../../src/base/index.ts";
import { archiveRows, type Bucket } from "./archive.ts";
import type { Database } from "./database.ts";
import { fitting, idsOf, type Outline, rowsOf, SIZE } from "./outline.ts";
import { ledgerRunner } from "./query.ts";

// Short statements let signing go on in between.
const BATCH = { rows: 1000, bytes: 4_000_000 };
// Three queries each, of the 1,000 that an invocation may make on the paid plan.
const MAX_BATCHES = 300;

// Steps through the index from one authority to the next, so that rows of removed authorities go too, with no scan.
const DUE = `WITH RECURSIVE authorities (name) AS (
  SELECT min(authority) FROM decisions
  UNION ALL
  SELECT (SELECT min(authority) FROM decisions WHERE authority > name) FROM authorities WHERE name IS NOT NULL
)
SELECT name, value FROM authorities, json_each('["issued", "refused"]') WHERE EXISTS (
  SELECT 1 FROM decisions INDEXED BY decisions_by_expiry WHERE authority = name AND outcome = value AND expires_at < ?
)`;
const OLDEST = `SELECT id, expires_at, ${SIZE} AS size FROM decisions d INDEXED BY decisions_by_expiry
WHERE authority = ? AND outcome = ? AND expires_at < ? ORDER BY expires_at, id LIMIT ${BATCH.rows}`;
// With the time, since the id of a row that is already gone may have been given to a new one.
const DELETE = "DELETE FROM decisions WHERE id IN (SELECT value FROM json_each(?)) AND expires_at < ?";

/**
 * Deletes what expired, or was refused, before `cutoff`, and only once it is in the archive, if there is one.
 * `isComplete` is false where more is left for the next run.
 */
export async function pruneLedger(
  database: Database,
  cutoff: number,
  archive: Bucket | undefined,
): Promise<{ rows: number; isComplete: boolean }> {
  const run = ledgerRunner(database);
  const due = await run<{ name: string; value: string }>(DUE, [cutoff]);
  let rows = 0;
  try {
    // By turns, so that a busy authority does not keep the others waiting.
    for (let batches = 0, next = due.shift(); next; next = due.shift()) {
      if (++batches > MAX_BATCHES) return { rows, isComplete: false };
      const oldest = await run<Outline>(OLDEST, [next.name, next.value, cutoff]);
      const batch = archive ? fitting(oldest, BATCH.bytes) : oldest;
      const whole = archive ? await rowsOf(run, batch) : [];
      if (archive && whole.length > 0) await archiveRows(archive, whole);
      await run(DELETE, [idsOf(batch), cutoff]);
      rows += batch.length;
      if (batch.length < oldest.length || oldest.length === BATCH.rows) due.push(next);
    }
  } catch (error) {
    // The free plan allows 50 queries.
    if (!/Too many (?:API |sub)requests/i.test(messageOf(error))) throw error;
    return { rows, isComplete: false };
  }
  return { rows, isComplete: true };
}

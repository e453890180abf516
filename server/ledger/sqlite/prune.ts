import { type Archive, archiveRows } from "../archive.ts";
import type { PruneResult } from "../ledger.ts";
import { LedgerError } from "../ledger-error.ts";
import type { RunQuery } from "./connection.ts";
import { fitting, idsOf, type RowSize, rowsOf, SIZE } from "./row-sizes.ts";

// Short statements let signing go on in between.
const BATCH = { rows: 1000, bytes: 4_000_000 };
// A batch takes three queries, and one run of a Worker may make 1,000.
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
// The time is checked again, since the id of a row that is already gone may have been given to a new row.
const DELETE = "DELETE FROM decisions WHERE id IN (SELECT value FROM json_each(?)) AND expires_at < ?";

/** Deletes what expired, or was refused, before `cutoff`. If there is an archive, each row goes there first. */
export async function pruneDecisions(
  run: RunQuery,
  cutoff: number,
  archive: Archive | undefined,
): Promise<PruneResult> {
  const due = await run<{ name: string; value: string }>(DUE, [cutoff]);
  let rows = 0;
  try {
    // Authorities take turns, so that a busy authority does not keep the others waiting.
    for (let batches = 0, next = due.shift(); next; next = due.shift()) {
      if (++batches > MAX_BATCHES) return { rows, isComplete: false };
      const oldest = await run<RowSize>(OLDEST, [next.name, next.value, cutoff]);
      const batch = archive ? fitting(oldest, BATCH.bytes) : oldest;
      const whole = archive ? await rowsOf(run, batch) : [];
      if (archive && whole.length > 0) await archiveRows(archive, whole);
      await run(DELETE, [idsOf(batch), cutoff]);
      rows += batch.length;
      if (batch.length < oldest.length || oldest.length === BATCH.rows) due.push(next);
    }
  } catch (error) {
    if (!(error instanceof LedgerError && error.fault === "query_limit")) throw error;
    return { rows, isComplete: false };
  }
  return { rows, isComplete: true };
}

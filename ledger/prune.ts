import type { Database } from "./database.ts";
import { query } from "./query.ts";

// Short statements let signing go on in between, and the free plan allows 50 queries in one invocation.
const ROWS_PER_BATCH = 1000;
const MOST_BATCHES = 40;

// Steps through the index from one authority to the next, so that rows of removed authorities go too, with no scan.
const DELETE_BATCH = `WITH RECURSIVE authorities (name) AS (
  SELECT min(authority) FROM decisions
  UNION ALL
  SELECT (SELECT min(authority) FROM decisions WHERE authority > name) FROM authorities WHERE name IS NOT NULL
)
DELETE FROM decisions WHERE id IN (
  SELECT id FROM decisions INDEXED BY decisions_by_expiry
  WHERE authority IN authorities AND outcome IN ('issued', 'refused') AND expires_at < ? LIMIT ${ROWS_PER_BATCH}
) RETURNING id`;

/** Deletes what expired, or was refused, more than `retentionDays` ago. Returns how many rows went. */
export async function pruneLedger(database: Database, retentionDays: number, now: number): Promise<number> {
  let deleted = 0;
  for (let batch = 0; batch < MOST_BATCHES && deleted === batch * ROWS_PER_BATCH; batch++) {
    deleted += (await query(database, DELETE_BATCH, [now - retentionDays * 86_400_000])).length;
  }
  return deleted;
}

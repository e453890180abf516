// Finds the certificates to revoke. Any step may be repeated, so a revocation that was cut off is finished by asking again.
import { isCompromise, type Revocation, type RevocationTarget, type RevokedPage } from "../revocation.ts";
import type { Position } from "../search-terms.ts";
import type { RunQuery } from "./connection.ts";
import { identifyLive, identifySerials } from "./identify.ts";
import { Marker, type MatchedRow, matchedColumns, PAGE } from "./mark.ts";
import type { Queries } from "./query.ts";
import { selection } from "./search.ts";

// The keys are bound as one string, which D1 limits to 2,000,000 bytes.
const KEYS_PER_SCAN = 25_000;

const FIND = `SELECT ${matchedColumns("d")}`;
const KEYS = "keys AS MATERIALIZED (SELECT value FROM json_each(?))";
// A thief may have renewed under a new key, and the certificate that had the stolen key may have expired since.
const HAS_KEY = "(key_id IN keys OR first_key_id IN keys)";
const FIND_BY_IDS = `WITH ${KEYS} ${FIND} FROM json_each(?) ids CROSS JOIN decisions d ON d.id = ids.value WHERE ${HAS_KEY}`;
const BLOCK = "INSERT OR IGNORE INTO blocked_keys SELECT value, ? FROM json_each(?)";
const BLOCK_FOR_CALLER = "INSERT OR IGNORE INTO caller_blocked_keys SELECT value, ?, ? FROM json_each(?)";

async function* pagesOf(
  { read, write }: Queries,
  target: RevocationTarget,
  liveAfter: number,
): AsyncGenerator<MatchedRow[]> {
  const after = target.serial === undefined ? liveAfter : undefined;
  for (let before: Position | undefined; ; ) {
    const { sql, values } = selection({ ...target, outcome: "issued", after, before });
    const readPage = (): Promise<MatchedRow[]> => read(`${FIND} ${sql} LIMIT ${PAGE}`, values);
    let rows = await readPage();
    while (rows.some(({ key_id }) => key_id === null)) {
      await identifySerials(
        write,
        rows.map(({ serial }) => serial),
      );
      rows = await readPage();
    }
    const last = rows.at(-1);
    if (last) yield rows;
    if (!last || rows.length < PAGE) return;
    before = [last.expires_at, last.id];
  }
}

/** A slice is short enough not to hold up signing. Slices grow slowly, since one run of a Worker has only 1,000 queries. */
function sliceSize(slicesRead: number): number {
  return 2000 * (1 + Math.floor(slicesRead / 200));
}

/**
 * The target's live certificates that have one of these keys. No index has the key, because every signing would pay
 * for that index. So this reads all of the target's live rows, a slice at a time.
 */
async function* pagesWithKeys(
  read: RunQuery,
  target: RevocationTarget,
  liveAfter: number,
  keys: string,
): AsyncGenerator<MatchedRow[]> {
  for (let slicesRead = 0, before: Position | undefined; ; slicesRead++) {
    const { sql, values } = selection({ ...target, outcome: "issued", after: liveAfter, before });
    const [slice] = await read<{ ids: string; last: string | null }>(
      `WITH slice AS MATERIALIZED (SELECT d.id, d.expires_at, d.key_id, d.first_key_id ${sql} LIMIT ?), ${KEYS}
      SELECT (SELECT json_group_array(id) FROM slice WHERE ${HAS_KEY}) AS ids,
        (SELECT json_array(expires_at, id) FROM slice ORDER BY expires_at, id LIMIT 1) AS last`,
      [...values, sliceSize(slicesRead), keys],
    );
    if (!slice?.last) return;
    if (slice.ids !== "[]") yield await read<MatchedRow>(FIND_BY_IDS, [keys, slice.ids]);
    before = JSON.parse(slice.last);
  }
}

async function blockKeys(write: RunQuery, rows: readonly MatchedRow[], onlyFor: string | undefined): Promise<void> {
  const values = [Date.now(), JSON.stringify(rows.map(({ key_id }) => key_id))];
  await (onlyFor === undefined ? write(BLOCK, values) : write(BLOCK_FOR_CALLER, [onlyFor, ...values]));
}

export async function* revokeCertificates(
  queries: Queries,
  target: RevocationTarget,
  revocation: Revocation,
): AsyncGenerator<RevokedPage> {
  const { read, write } = queries;
  const { reason, onlyFor, isDryRun, liveAfter = Date.now() } = revocation;
  const marker = new Marker(queries, revocation, liveAfter);
  const compromised = new Set<string | null>();
  for await (const rows of pagesOf(queries, target, liveAfter)) {
    if (isCompromise(reason)) {
      for (const { key_id } of rows) compromised.add(key_id);
      // The keys are blocked first, so that no certificate for them can be recorded after the search below.
      if (!isDryRun) await blockKeys(write, rows, onlyFor);
    }
    yield* marker.mark(rows);
  }
  if (compromised.size === 0) return;
  const { authorities } = target;
  await identifyLive(write, authorities, liveAfter);
  const affected = { authorities, serial: undefined, name: undefined, caller: onlyFor };
  for (const keys = [...compromised]; keys.length > 0; ) {
    for await (const rows of pagesWithKeys(read, affected, liveAfter, JSON.stringify(keys.splice(0, KEYS_PER_SCAN))))
      yield* marker.mark(rows);
  }
}

// Marks certificates as revoked. Any step may be repeated, so a revocation that was cut off is finished by asking again.
import type { RevocationReason } from "../../../src/issue/index.ts";
import {
  COMPROMISE_REASONS,
  isCompromise,
  type MatchedCertificate,
  type Revocation,
  type RevocationTarget,
  type RevokedPage,
} from "../revocation.ts";
import type { Position } from "../search-terms.ts";
import type { RunQuery } from "./connection.ts";
import { identifyLive, identifySerials } from "./identify.ts";
import type { Queries } from "./query.ts";
import { selection } from "./search.ts";

interface MatchedRow {
  readonly id: number;
  readonly serial: string;
  readonly caller: string;
  readonly names: string;
  readonly expires_at: number;
  readonly issuer: string;
  readonly key_id: string | null;
  readonly revocation_reason: RevocationReason | null;
}

const PAGE = 1000;
// The keys are bound as one string, which D1 limits to 2,000,000 bytes.
const KEYS_PER_SCAN = 25_000;
const NAMES_SHOWN = 5;
const COMPROMISES = `('${COMPROMISE_REASONS.join("', '")}')`;

const FIND = `SELECT d.id, d.serial, d.caller, d.expires_at, d.issuer, d.key_id, d.revocation_reason,
  (SELECT json_group_array(substr(value, 1, 253)) FROM json_each(d.names) WHERE key < ${NAMES_SHOWN}) AS names`;
const FIND_BY_IDS = `${FIND} FROM json_each(?) ids CROSS JOIN decisions d ON d.id = ids.value WHERE d.key_id IN (SELECT value FROM json_each(?))`;
const BLOCK = "INSERT OR IGNORE INTO blocked_keys SELECT value, ? FROM json_each(?)";
const BLOCK_FOR_CALLER = "INSERT OR IGNORE INTO caller_blocked_keys SELECT value, ?, ? FROM json_each(?)";
// A compromise replaces a lesser reason, and keeps the earlier time.
const MARK = `UPDATE decisions SET revoked_at = ifnull(revoked_at, ?), revoked_by = ?, revocation_reason = ?
WHERE serial IN (SELECT value FROM json_each(?)) AND (revoked_at IS NULL OR (? AND revocation_reason NOT IN ${COMPROMISES}))`;

async function* pagesOf({ read, write }: Queries, target: RevocationTarget, now: number): AsyncGenerator<MatchedRow[]> {
  const after = target.serial === undefined ? now : undefined;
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
  now: number,
  keys: string,
): AsyncGenerator<MatchedRow[]> {
  for (let slicesRead = 0, before: Position | undefined; ; slicesRead++) {
    const { sql, values } = selection({ ...target, outcome: "issued", after: now, before });
    const [slice] = await read<{ ids: string; last: string | null }>(
      `WITH slice AS MATERIALIZED (SELECT d.id, d.expires_at, d.key_id ${sql} LIMIT ?)
      SELECT (SELECT json_group_array(id) FROM slice WHERE key_id IN (SELECT value FROM json_each(?))) AS ids,
        (SELECT json_array(expires_at, id) FROM slice ORDER BY expires_at, id LIMIT 1) AS last`,
      [...values, sliceSize(slicesRead), keys],
    );
    if (!slice?.last) return;
    if (slice.ids !== "[]") yield await read<MatchedRow>(FIND_BY_IDS, [slice.ids, keys]);
    before = JSON.parse(slice.last);
  }
}

function certificateOf({ serial, caller, names, expires_at, issuer }: MatchedRow): MatchedCertificate {
  return { serial, caller, names: JSON.parse(names), expiresAt: expires_at, issuer };
}

async function mark(
  write: RunQuery,
  rows: readonly MatchedRow[],
  { by, reason, isDryRun }: Revocation,
): Promise<RevokedPage> {
  const changes = ({ revocation_reason: earlier }: MatchedRow): boolean =>
    !earlier || (isCompromise(reason) && !isCompromise(earlier));
  const revoked = rows.filter(changes);
  const serials = JSON.stringify(revoked.map(({ serial }) => serial));
  if (revoked.length > 0 && !isDryRun)
    await write(MARK, [Date.now(), by, reason, serials, Number(isCompromise(reason))]);
  return {
    revoked: revoked.map(certificateOf),
    alreadyRevoked: rows.filter((row) => !changes(row)).map(certificateOf),
  };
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
  const { reason, onlyFor, isDryRun } = revocation;
  const now = Date.now();
  const compromised = new Set<string | null>();
  const seen = new Set<string>();
  for await (const rows of pagesOf(queries, target, now)) {
    if (isCompromise(reason)) {
      for (const { key_id, serial } of rows) {
        compromised.add(key_id);
        seen.add(serial);
      }
      // The keys are blocked first, so that no certificate for them can be recorded after the search below.
      if (!isDryRun) await blockKeys(write, rows, onlyFor);
    }
    yield await mark(write, rows, revocation);
  }
  if (compromised.size === 0) return;
  const { authorities } = target;
  await identifyLive(write, authorities, now);
  const affected = { authorities, serial: undefined, name: undefined, caller: onlyFor };
  for (const keys = [...compromised]; keys.length > 0; ) {
    for await (const rows of pagesWithKeys(read, affected, now, JSON.stringify(keys.splice(0, KEYS_PER_SCAN))))
      yield await mark(
        write,
        rows.filter(({ serial }) => !seen.has(serial)),
        revocation,
      );
  }
}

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
import type { RunQuery, SqlValue } from "./connection.ts";
import { identifyLive, identifySerials } from "./identify.ts";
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
const BLOCK = "INSERT OR IGNORE INTO blocked_keys SELECT value, ? FROM json_each(?)";
// A compromise replaces a lesser reason, and keeps the earlier time.
const MARK = `UPDATE decisions SET revoked_at = ifnull(revoked_at, ?1), revoked_by = ?2, revocation_reason = ?3
WHERE serial IN (SELECT value FROM json_each(?4))
  AND (revoked_at IS NULL OR (?3 IN ${COMPROMISES} AND revocation_reason NOT IN ${COMPROMISES}))`;

async function* pagesOf(
  run: RunQuery,
  target: RevocationTarget,
  now: number,
  ...more: [string, ...SqlValue[]][]
): AsyncGenerator<MatchedRow[]> {
  const after = target.serial === undefined ? now : undefined;
  for (let before: Position | undefined; ; ) {
    const { sql, values } = selection({ ...target, outcome: "issued", after, before }, ...more);
    const read = (): Promise<MatchedRow[]> => run(`${FIND} ${sql} LIMIT ${PAGE}`, values);
    let rows = await read();
    while (rows.some(({ key_id }) => key_id === null)) {
      await identifySerials(
        run,
        rows.map(({ serial }) => serial),
      );
      rows = await read();
    }
    const last = rows.at(-1);
    if (last) yield rows;
    if (!last || rows.length < PAGE) return;
    before = [last.expires_at, last.id];
  }
}

function certificateOf({ serial, caller, names, expires_at, issuer }: MatchedRow): MatchedCertificate {
  return { serial, caller, names: JSON.parse(names), expiresAt: expires_at, issuer };
}

async function mark(
  run: RunQuery,
  rows: readonly MatchedRow[],
  { by, reason, isDryRun }: Revocation,
): Promise<RevokedPage> {
  const changes = ({ revocation_reason: earlier }: MatchedRow): boolean =>
    !earlier || (isCompromise(reason) && !isCompromise(earlier));
  const revoked = rows.filter(changes);
  if (revoked.length > 0 && !isDryRun)
    await run(MARK, [Date.now(), by, reason, JSON.stringify(revoked.map(({ serial }) => serial))]);
  return {
    revoked: revoked.map(certificateOf),
    alreadyRevoked: rows.filter((row) => !changes(row)).map(certificateOf),
  };
}

export async function* revokeCertificates(
  run: RunQuery,
  target: RevocationTarget,
  revocation: Revocation,
): AsyncGenerator<RevokedPage> {
  const now = Date.now();
  const compromised = new Set<string | null>();
  const seen = new Set<string>();
  for await (const rows of pagesOf(run, target, now)) {
    if (isCompromise(revocation.reason)) {
      for (const { key_id, serial } of rows) {
        compromised.add(key_id);
        seen.add(serial);
      }
      // The keys are blocked first, so that no certificate for them can be recorded after the search below.
      if (!revocation.isDryRun) await run(BLOCK, [now, JSON.stringify(rows.map(({ key_id }) => key_id))]);
    }
    yield await mark(run, rows, revocation);
  }
  if (compromised.size === 0) return;
  const { authority } = target;
  await identifyLive(run, authority, now);
  const everyone = { authority, serial: undefined, name: undefined, caller: undefined };
  // No index has the key, as every signing would pay for it. So this reads the authority's live rows, once for each list.
  for (const keys = [...compromised]; keys.length > 0; ) {
    const list = JSON.stringify(keys.splice(0, KEYS_PER_SCAN));
    for await (const rows of pagesOf(run, everyone, now, ["d.key_id IN (SELECT value FROM json_each(?))", list]))
      yield await mark(
        run,
        rows.filter(({ serial }) => !seen.has(serial)),
        revocation,
      );
  }
}

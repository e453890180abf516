// Marks certificates as revoked. Any step may be repeated, so a revocation that was cut off is finished by asking again.
import type { RevocationReason } from "../../src/issue/index.ts";
import type { SqlValue } from "./database.ts";
import { identifyLive, identifySerials } from "./identify.ts";
import type { RunQuery } from "./outline.ts";
import { selection } from "./search.ts";
import type { Position, Terms } from "./search-terms.ts";

/** With a serial, that certificate. Otherwise, the live ones that match. */
export type Target = Pick<Terms, "authority" | "serial" | "name" | "caller">;

export interface Revocation {
  readonly by: string;
  readonly reason: RevocationReason;
  /** Finds the certificates, and changes nothing. */
  readonly isDryRun: boolean;
}

export interface Affected {
  readonly id: number;
  readonly serial: string;
  readonly caller: string;
  /** JSON, of the first few. */
  readonly names: string;
  readonly expires_at: number;
  readonly issuer: string;
  readonly key_id: string | null;
  /** As it was before. */
  readonly revocation_reason: RevocationReason | null;
}

export interface RevokedPage {
  readonly revoked: readonly Affected[];
  /** Those that were revoked before. */
  readonly unchanged: readonly Affected[];
}

const PAGE = 1000;
// D1 takes a string of 2,000,000 bytes.
const KEYS_A_SCAN = 25_000;
const NAMES_SHOWN = 5;
const COMPROMISES: readonly (RevocationReason | null)[] = ["keyCompromise", "cACompromise", "aACompromise"];

export function isCompromise(reason: RevocationReason | null): boolean {
  return COMPROMISES.includes(reason);
}

const FIND = `SELECT d.id, d.serial, d.caller, d.expires_at, d.issuer, d.key_id, d.revocation_reason,
  (SELECT json_group_array(substr(value, 1, 253)) FROM json_each(d.names) WHERE key < ${NAMES_SHOWN}) AS names`;
const BLOCK = "INSERT OR IGNORE INTO blocked_keys SELECT value, ? FROM json_each(?)";
// A compromise replaces a lesser reason, and keeps the earlier time.
const MARK = `UPDATE decisions SET revoked_at = ifnull(revoked_at, ?1), revoked_by = ?2, revocation_reason = ?3
WHERE serial IN (SELECT value FROM json_each(?4))
  AND (revoked_at IS NULL OR (?3 IN ('${COMPROMISES.join("', '")}') AND revocation_reason NOT IN ('${COMPROMISES.join("', '")}')))`;

async function* pagesOf(
  run: RunQuery,
  target: Target,
  now: number,
  ...more: [string, ...SqlValue[]][]
): AsyncGenerator<Affected[]> {
  const after = target.serial === undefined ? now : undefined;
  for (let before: Position | undefined; ; ) {
    const { sql, values } = selection({ ...target, outcome: "issued", after, before }, ...more);
    const read = (): Promise<Affected[]> => run(`${FIND} ${sql} LIMIT ${PAGE}`, values);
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

async function mark(
  run: RunQuery,
  rows: readonly Affected[],
  { by, reason, isDryRun }: Revocation,
): Promise<RevokedPage> {
  const changes = ({ revocation_reason: earlier }: Affected): boolean =>
    !earlier || (isCompromise(reason) && !isCompromise(earlier));
  const revoked = rows.filter(changes);
  if (revoked.length > 0 && !isDryRun)
    await run(MARK, [Date.now(), by, reason, JSON.stringify(revoked.map(({ serial }) => serial))]);
  return { revoked, unchanged: rows.filter((row) => !changes(row)) };
}

/** Yields each page once it is committed. */
export async function* revokeCertificates(
  run: RunQuery,
  target: Target,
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
      // First, so that no certificate for these keys can be recorded after the search for them.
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
    const list = JSON.stringify(keys.splice(0, KEYS_A_SCAN));
    for await (const rows of pagesOf(run, everyone, now, ["d.key_id IN (SELECT value FROM json_each(?))", list]))
      yield await mark(
        run,
        rows.filter(({ serial }) => !seen.has(serial)),
        revocation,
      );
  }
}

import { archivedBefore, type Bucket } from "./archive.ts";
import type { SqlValue } from "./database.ts";
import { entryOf, type LedgerEntry, type Row } from "./entry.ts";
import { fitting, type Outline, type RunQuery, rowsOf, SIZE } from "./outline.ts";
import { isBefore, isWanted, type Position, type Terms } from "./search-terms.ts";

export interface LedgerPage {
  readonly entries: readonly LedgerEntry[];
  /** The `cursor` of the next page, or null after the last. */
  readonly next_cursor: string | null;
}

const PAGE_BYTES = 1_000_000;
// No index serves a pattern, and a database runs one query at a time, so a page looks at no more rows than this.
const ROWS_SCANNED = 2000;

function rowsRead({ pieces, limit }: Terms): number {
  return pieces ? ROWS_SCANNED : limit + 1;
}

interface Sql {
  readonly sql: string;
  readonly values: SqlValue[];
}

/**
 * From FROM to ORDER BY, for rows `d`. A pattern is not applied.
 * Each index ends in the expiry, so a page is read in order, latest first, with nothing to sort.
 */
export function selection(
  terms: Omit<Terms, "pieces" | "limit" | "isArchiveWanted">,
  ...more: [string, ...SqlValue[]][]
): Sql {
  const { authority, outcome, name, serial, caller, after, before } = terms;
  const order = name === undefined ? "d" : "n";
  const conditions: [string, ...SqlValue[]][] = [["d.authority = ? AND d.outcome = ?", authority, outcome], ...more];
  if (name !== undefined) conditions.push(["n.name = ?", name]);
  if (serial !== undefined) conditions.push(["d.serial = ?", serial]);
  if (caller !== undefined) conditions.push(["d.caller = ?", caller]);
  if (after !== undefined) conditions.push([`${order}.expires_at > ?`, after]);
  if (before) conditions.push([`(${order}.expires_at, ${order}.id) < (?, ?)`, ...before]);
  const index = serial !== undefined ? "serial" : caller !== undefined ? "caller" : "expiry";
  const source =
    name === undefined
      ? `decisions d INDEXED BY decisions_by_${index}`
      : "decision_names n CROSS JOIN decisions d ON d.id = n.id";
  const where = conditions.map(([condition]) => condition).join(" AND ");
  return {
    sql: `FROM ${source} WHERE ${where} ORDER BY ${order}.expires_at DESC, ${order}.id DESC`,
    values: conditions.flatMap(([, ...values]) => values),
  };
}

export function searchStatement(terms: Terms): Sql {
  const { pieces = [""] } = terms;
  const { sql, values } = selection(terms);
  // D1 limits a LIKE pattern to 50 bytes. So it only passes over rows that lack the longest piece, giving them no size.
  const longest = JSON.stringify(pieces.reduce((one, other) => (other.length > one.length ? other : one))).slice(1, -1);
  return {
    sql: `SELECT d.id, d.expires_at, iif(instr(d.names, ?), ${SIZE}, 0) AS size ${sql} LIMIT ?`,
    values: [longest, ...values, rowsRead(terms)],
  };
}

function positionOf({ expires_at, id }: Pick<Outline, "id" | "expires_at">): Position {
  return [expires_at, id];
}

/** The first that fill a page. One of no size is passed over. */
function filling<Item extends Outline>(items: readonly Item[], limit: number): Item[] {
  let count = 0;
  return fitting(items, PAGE_BYTES).filter(({ size }) => {
    count += Number(size > 0);
    return count <= limit;
  });
}

function pageOf(rows: readonly Row[], next: Position | undefined): LedgerPage {
  return { entries: rows.map(entryOf), next_cursor: next ? next.join("-") : null };
}

/** One object at most. */
async function searchArchive(archive: Bucket, terms: Terms): Promise<LedgerPage> {
  const { before, after, limit } = terms;
  const rows = (await archivedBefore(archive, terms, before)).filter(
    (row) => !before || isBefore(positionOf(row), before),
  );
  const passed = filling(
    rows.map((row) => ({
      id: row.id,
      expires_at: row.expires_at,
      row,
      size: isWanted(terms, row) ? JSON.stringify(row).length : 0,
    })),
    limit,
  );
  const last = passed.at(-1);
  const hasMore = last && (after === undefined || last.expires_at > after);
  return pageOf(
    passed.filter(({ size }) => size > 0).map(({ row }) => row),
    hasMore ? positionOf(last) : undefined,
  );
}

/** Whatever is archived is older than all that the database has, so one cursor runs through both. */
export async function searchLedger(run: RunQuery, terms: Terms, bucket?: Bucket): Promise<LedgerPage> {
  const archive = terms.isArchiveWanted ? bucket : undefined;
  const { sql, values } = searchStatement(terms);
  const outlines = await run<Outline>(sql, values);
  if (outlines.length === 0 && archive) return await searchArchive(archive, terms);
  const passed = filling(outlines, terms.limit);
  const chosen = passed.filter(({ size }) => size > 0);
  const rows = await rowsOf(run, chosen);
  // Some were pruned between the two queries, and so are in the archive now.
  if (rows.length < chosen.length && archive) return await searchLedger(run, terms, archive);
  const hasMore = archive || passed.length < outlines.length || outlines.length === rowsRead(terms);
  return pageOf(
    rows.filter((row) => isWanted(terms, row)),
    hasMore ? positionOf(passed.at(-1) as Outline) : undefined,
  );
}

import { type Archive, archivedBefore } from "../archive.ts";
import { entryOf, type LedgerPage, type Row } from "../entry.ts";
import { isWanted, type Position, type SearchTerms } from "../search-terms.ts";
import { placeholders, type RunQuery, type SqlValue, type Statement } from "./connection.ts";
import { fitting, type RowSize, rowsOf, SIZE } from "./row-sizes.ts";

const PAGE_BYTES = 1_000_000;
// No index serves a pattern, and a database runs one query at a time, so a page looks at no more rows than this.
const ROWS_SCANNED = 2000;

function rowsRead({ pieces, limit }: SearchTerms): number {
  return pieces ? ROWS_SCANNED : limit + 1;
}

/**
 * The part of a SELECT from FROM to ORDER BY, which calls the decisions `d`. A name pattern is not applied here.
 * Each index ends in the expiry, so a page is read in order, latest first, with nothing to sort.
 */
export function selection(terms: Omit<SearchTerms, "pieces" | "limit" | "isArchiveWanted">): Statement {
  const { authorities, outcome, name, serial, caller, after, before } = terms;
  const order = name === undefined ? "d" : "n";
  const conditions: [string, ...SqlValue[]][] = [
    [`d.authority IN (${placeholders(authorities)}) AND d.outcome = ?`, ...authorities, outcome],
  ];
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

export function searchStatement(terms: SearchTerms): Statement {
  const { pieces = [""] } = terms;
  const { sql, values } = selection(terms);
  // D1 limits a LIKE pattern to 50 bytes. So the statement only rules out rows that lack the pattern's longest piece,
  // by giving them size 0, and `isWanted` applies the whole pattern.
  const longest = JSON.stringify(pieces.reduce((one, other) => (other.length > one.length ? other : one))).slice(1, -1);
  return {
    sql: `SELECT d.id, d.expires_at, iif(instr(d.names, ?), ${SIZE}, 0) AS size ${sql} LIMIT ?`,
    values: [longest, ...values, rowsRead(terms)],
  };
}

function positionOf({ expires_at, id }: Pick<RowSize, "id" | "expires_at">): Position {
  return [expires_at, id];
}

/** The leading items that fill a page. An item of size 0 does not match the search, and takes up no room. */
function filling<Item extends RowSize>(items: readonly Item[], limit: number): Item[] {
  let count = 0;
  return fitting(items, PAGE_BYTES).filter(({ size }) => {
    count += Number(size > 0);
    return count <= limit;
  });
}

function pageOf(rows: readonly Row[], next: Position | undefined): LedgerPage {
  return { entries: rows.map(entryOf), next_cursor: next ? next.join("-") : null };
}

async function searchArchive(archive: Archive, terms: SearchTerms): Promise<LedgerPage> {
  const { after, limit } = terms;
  const rows = await archivedBefore(archive, terms);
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
export async function searchLedger(run: RunQuery, terms: SearchTerms, stored?: Archive): Promise<LedgerPage> {
  const archive = terms.isArchiveWanted ? stored : undefined;
  const { sql, values } = searchStatement(terms);
  const sizes = await run<RowSize>(sql, values);
  if (sizes.length === 0 && archive) return await searchArchive(archive, terms);
  const passed = filling(sizes, terms.limit);
  const chosen = passed.filter(({ size }) => size > 0);
  const rows = await rowsOf(run, chosen);
  // Some rows were pruned between the two queries, and so are in the archive now.
  if (rows.length < chosen.length && archive) return await searchLedger(run, terms, archive);
  const hasMore = archive || passed.length < sizes.length || sizes.length === rowsRead(terms);
  return pageOf(
    rows.filter((row) => isWanted(terms, row)),
    hasMore ? positionOf(passed.at(-1) as RowSize) : undefined,
  );
}

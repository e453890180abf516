import { shorten, spellingHint } from "../src/base/index.ts";
import type { Report } from "../src/kit/index.ts";
import type { SqlValue } from "./database.ts";
import { searchKey } from "./names.ts";
import type { Protocol } from "./record.ts";

/** One decision, as `GET /v1/certs/:ra` and `kedge certs --json` give it. */
export interface LedgerEntry {
  readonly request_id: string;
  readonly authority: string;
  readonly outcome: "issued" | "refused";
  readonly decided_at: string;
  readonly not_after: string | null;
  readonly serial: string | null;
  readonly caller: string;
  readonly groups: readonly string[];
  readonly claims: Readonly<Record<string, unknown>>;
  readonly method: string;
  readonly address: string | null;
  readonly policy_hash: string;
  readonly names: readonly string[];
  readonly csr: string | null;
  readonly certificate: string | null;
  readonly report: Report | null;
  /** Present where the request asked for a validity. */
  readonly valid_hours?: number;
  readonly protocol?: Protocol;
}

export interface LedgerPage {
  readonly entries: readonly LedgerEntry[];
  /** The `cursor` of the next page, or null after the last. */
  readonly next_cursor: string | null;
}

type Stored = "claims" | "names" | "caller_groups";
export type Row = Omit<
  LedgerEntry,
  Stored | "groups" | "decided_at" | "not_after" | "report" | "valid_hours" | "protocol"
> &
  Record<Stored, string> &
  Record<"id" | "decided_at" | "expires_at", number> & {
    report: string | null;
    valid_hours?: number | null;
    protocol?: Protocol | null;
  };

/** Runs a statement: in D1 for the Worker, in the local ledger's file for the CLI. */
export type RunQuery = (sql: string, values: readonly SqlValue[]) => Promise<Row[]>;

const SEARCH_PARAMETERS = [
  "name",
  "serial",
  "caller",
  "expires_after",
  "expires_before",
  "outcome",
  "limit",
  "cursor",
] as const;
export type Search = Partial<Record<(typeof SEARCH_PARAMETERS)[number], string | undefined>>;

/** A search that is malformed. The message says how, and is fit for whoever made it. */
export class SearchError extends Error {}

const DEFAULT_PAGE = 100;
export const LARGEST_PAGE = 200;

export function searchOf(parameters: URLSearchParams): Search {
  for (const name of parameters.keys()) {
    if (!(SEARCH_PARAMETERS as readonly string[]).includes(name)) {
      throw new SearchError(`"${shorten(name)}" is not a search parameter. ${spellingHint(name, SEARCH_PARAMETERS)}`);
    }
    if (parameters.getAll(name).length > 1) throw new SearchError(`"${name}" is a duplicate`);
  }
  return Object.fromEntries(parameters);
}

function timeOf(name: string, text: string): number {
  const time = /^\d{4}-\d\d-\d\d(?:T[\d:.]+(?:Z|[+-]\d\d:\d\d))?$/.test(text) ? Date.parse(text) : Number.NaN;
  if (Number.isNaN(time))
    throw new SearchError(`${name} must be a date or time such as 2030-01-31 or 2030-01-31T12:00:00Z`);
  return time;
}

/** Each index ends in the expiry, so a page is read in order, latest first, with nothing to sort. */
export function searchStatement(authority: string, search: Search, limit: number): { sql: string; values: SqlValue[] } {
  const { name, serial, caller, expires_after, expires_before, outcome = "issued", cursor } = search;
  if (outcome !== "issued" && outcome !== "refused") throw new SearchError("outcome must be issued or refused");
  if (cursor !== undefined && !/^\d{1,15}-\d{1,15}$/.test(cursor))
    throw new SearchError("cursor must be the next_cursor of an earlier page");
  const order = name === undefined ? "d" : "n";
  const conditions: [string, ...SqlValue[]][] = [["d.authority = ? AND d.outcome = ?", authority, outcome]];
  if (name !== undefined) conditions.push(["n.name = ?", searchKey(name)]);
  if (serial !== undefined) conditions.push(["d.serial = ?", serial.toLowerCase().replace(/^0x|[:\s]/g, "")]);
  if (caller !== undefined) conditions.push(["d.caller = ?", caller]);
  if (expires_after !== undefined) conditions.push([`${order}.expires_at > ?`, timeOf("expires_after", expires_after)]);
  if (expires_before !== undefined)
    conditions.push([`${order}.expires_at < ?`, timeOf("expires_before", expires_before)]);
  if (cursor !== undefined)
    conditions.push([`(${order}.expires_at, ${order}.id) < (?, ?)`, ...cursor.split("-").map(Number)]);
  const index = serial !== undefined ? "serial" : caller !== undefined ? "caller" : "expiry";
  const source =
    name === undefined
      ? `decisions d INDEXED BY decisions_by_${index}`
      : "decision_names n CROSS JOIN decisions d ON d.id = n.id";
  const where = conditions.map(([condition]) => condition).join(" AND ");
  return {
    sql: `SELECT d.* FROM ${source} WHERE ${where} ORDER BY ${order}.expires_at DESC, ${order}.id DESC LIMIT ?`,
    values: [...conditions.flatMap(([, ...values]) => values), limit],
  };
}

function entryOf({
  id: _,
  decided_at,
  expires_at,
  caller_groups,
  claims,
  names,
  report,
  valid_hours,
  protocol,
  ...row
}: Row): LedgerEntry {
  return {
    ...row,
    decided_at: new Date(decided_at).toISOString(),
    not_after: row.outcome === "issued" ? new Date(expires_at).toISOString() : null,
    groups: JSON.parse(caller_groups),
    claims: JSON.parse(claims),
    names: JSON.parse(names),
    report: report === null ? null : JSON.parse(report),
    ...(valid_hours && { valid_hours }),
    ...(protocol && { protocol }),
  };
}

/** Throws a SearchError for a malformed search. */
export async function searchLedger(run: RunQuery, authority: string, search: Search): Promise<LedgerPage> {
  const limit = Number(search.limit ?? DEFAULT_PAGE);
  if (!Number.isInteger(limit) || limit < 1 || limit > LARGEST_PAGE)
    throw new SearchError(`limit must be from 1 to ${LARGEST_PAGE}`);
  const { sql, values } = searchStatement(authority, search, limit + 1);
  const rows = await run(sql, values);
  const last = rows.length > limit ? rows[limit - 1] : undefined;
  return { entries: rows.slice(0, limit).map(entryOf), next_cursor: last ? `${last.expires_at}-${last.id}` : null };
}

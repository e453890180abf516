// The statement that records decisions. The same statement keeps out a blocked key and a caller who is over its quota,
// and SQLite runs one write at a time, so both checks are exact.
//
// Under a quota, each of a caller's rows gets the next number. So with a quota of N, a row may be written once the row
// that is N before it is an hour old. That takes one step in an index, however large N is.
import { HOUR, MINUTE } from "../../../src/base/index.ts";
import type { NewRow } from "../decision.ts";
import type { RecordRefusal } from "../ledger.ts";
import type { RunQuery, SqliteConnection } from "./connection.ts";
import { lookUp } from "./query.ts";

const COLUMNS = `request_id authority outcome decided_at expires_at serial caller caller_groups claims method address
  policy_hash names csr certificate report valid_hours protocol issuer key_id crl_name acme_order`.split(
  /\s+/,
) as (keyof NewRow)[];
/** `limit` is the caller's hourly quota. The statement needs it to admit the row, but does not store it. */
const FIELDS = [...COLUMNS, "limit"];

/** A row as a JSON list in the order of FIELDS, so that any number of rows can be bound to one parameter. */
export interface EncodedRow {
  readonly json: string;
  readonly requestId: string;
  readonly hasLimit: boolean;
}

export function encodeRow(row: Partial<NewRow>, limit: number | undefined): EncodedRow {
  const json = JSON.stringify([...COLUMNS.map((column) => row[column]), limit]);
  return { json, requestId: row.request_id ?? "", hasLimit: limit !== undefined };
}

function field(name: string): string {
  return `value ->> ${FIELDS.indexOf(name)}`;
}

const IS_BLOCKED = `(EXISTS (SELECT 1 FROM blocked_keys WHERE key_id = ${field("key_id")})
  OR EXISTS (SELECT 1 FROM caller_blocked_keys WHERE key_id = ${field("key_id")} AND caller = ${field("caller")}))`;
// A write whose reply was lost is made again, so a row may be there already. A refusal has no serial to find it by.
const IS_WRITTEN = `iif(${field("serial")} IS NULL,
  EXISTS (SELECT 1 FROM decisions INDEXED BY decisions_by_expiry WHERE authority = ${field("authority")}
    AND outcome = 'refused' AND expires_at = ${field("expires_at")} AND request_id = ${field("request_id")}),
  EXISTS (SELECT 1 FROM decisions WHERE serial = ${field("serial")} AND request_id = ${field("request_id")}))`;

/** A column of the caller's latest numbered row. `value` holds the caller. */
function counted(column: string, condition: string): string {
  const same = ["authority", "outcome", "caller"].map((name) => `c.${name} = ${field(name)}`).join(" AND ");
  return `(SELECT c.${column} FROM decisions c INDEXED BY decisions_counted WHERE ${same} AND c.quota_number ${condition}
    ORDER BY c.quota_number DESC LIMIT 1)`;
}

// Concurrent decisions are committed out of order, but never by this much. A row further ahead was dated by a wrong clock.
const MAX_AHEAD = 5 * MINUTE;
// After such a row the numbering skips a whole quota, so that none of the rows before it counts again.
const LAST_NUMBER = `ifnull(${counted(`quota_number + iif(c.decided_at > (${field("decided_at")}) + ${MAX_AHEAD}, ${field("limit")}, 0)`, "> 0")}, 0)`;

/** The time from which a row with this number fits the quota. */
function fitsFrom(number: string): string {
  return `ifnull(${counted("decided_at", `= ${number} - (${field("limit")})`)} + ${HOUR}, 0)`;
}

const ADMITTED = `FROM json_each(?) WHERE NOT ${IS_BLOCKED} AND NOT ${IS_WRITTEN}`;
const INSERT = `INSERT INTO decisions (${COLUMNS}) SELECT ${COLUMNS.map(field)} ${ADMITTED} RETURNING request_id`;
// A statement does not see the rows that it is inserting, so `place` counts each caller's rows within the batch.
const INSERT_COUNTED = `INSERT INTO decisions (${COLUMNS}, quota_number)
SELECT ${COLUMNS.map(field)}, iif(${field("limit")}, last + place, NULL) FROM (
  SELECT value, ${LAST_NUMBER} AS last,
    row_number() OVER (PARTITION BY ${["authority", "outcome", "caller"].map(field)} ORDER BY key) AS place
  ${ADMITTED}
) WHERE ${field("limit")} IS NULL OR (place <= ${field("limit")} AND ${fitsFrom("last + place")} <= ${field("decided_at")})
RETURNING request_id`;

/** Resolves, for each row, to whether this statement wrote it. */
export async function insertRows(run: RunQuery, rows: readonly EncodedRow[]): Promise<boolean[]> {
  const sql = rows.some(({ hasLimit }) => hasLimit) ? INSERT_COUNTED : INSERT;
  const inserted = await run<{ request_id: string }>(sql, [`[${rows.map(({ json }) => json)}]`]);
  const written = new Set(inserted.map(({ request_id }) => request_id));
  return rows.map(({ requestId }) => written.has(requestId));
}

/** Adds a row whatever the quota and the blocked keys say, unless its serial is there already. */
export async function insertUnconditionally(write: RunQuery, { json }: EncodedRow): Promise<void> {
  const values = `SELECT ${COLUMNS.map(field)} FROM (SELECT ? AS value) WHERE true`;
  await write(`INSERT INTO decisions (${COLUMNS}) ${values} ON CONFLICT DO NOTHING`, [json]);
}

const IS_ORDER_SPENT = `${field("acme_order")} IS NOT NULL AND NOT EXISTS (SELECT 1 FROM acme_orders
  WHERE account = substr(${field("acme_order")}, 1, instr(${field("acme_order")}, '.') - 1)
  AND id = substr(${field("acme_order")}, instr(${field("acme_order")}, '.') + 1) AND status != 'valid' AND deactivated = '[]')`;
const withRow = (columns: string): string =>
  `SELECT ${columns} FROM (SELECT value, ${LAST_NUMBER} AS last FROM (SELECT ? AS value))`;
const QUOTA_OPENS = `${fitsFrom("last + 1")} AS until`;
const EXPLAIN = withRow(
  `${IS_WRITTEN} AS written, ${IS_BLOCKED} AS blocked, ${IS_ORDER_SPENT} AS spent, ${QUOTA_OPENS}`,
);

/** Why an insert left a row out. Undefined if the reason is that the row was there already. */
export async function whyLeftOut(run: RunQuery, { json }: EncodedRow): Promise<RecordRefusal | undefined> {
  const [row] = await run<Record<"written" | "blocked" | "spent" | "until", number>>(EXPLAIN, [json]);
  if (row?.written) return undefined;
  if (row?.blocked) return { kind: "blocked_key" };
  return row?.spent ? { kind: "order_not_ready" } : { kind: "quota", until: row?.until ?? 0 };
}

export async function quotaOpensAt(
  connection: SqliteConnection,
  authority: string,
  caller: string,
  limit: number,
): Promise<number> {
  const { json } = encodeRow({ authority, outcome: "issued", caller, decided_at: Date.now() }, limit);
  return (await lookUp<{ until: number }>(connection, withRow(QUOTA_OPENS), [json]))?.until ?? 0;
}

/** The two tables are asked apart, because a ledger that is not migrated yet has only the first. */
export async function isKeyBlocked(connection: SqliteConnection, keyId: string, caller: string): Promise<boolean> {
  const found = await Promise.all([
    lookUp(connection, "SELECT 1 FROM blocked_keys WHERE key_id = ?", [keyId]),
    lookUp(connection, "SELECT 1 FROM caller_blocked_keys WHERE key_id = ? AND caller = ?", [keyId, caller]),
  ]);
  return found.some(Boolean);
}

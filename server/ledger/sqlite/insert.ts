// The statement that records decisions. The same statement keeps out a blocked key and a caller who is over its quota,
// as well as a spent token and a revoked certificate's renewal. SQLite runs one write at a time, so each check is exact.
//
// Under a quota, each of a caller's rows gets the next number. So with a quota of N, a row may be written once the row
// that is N before it is an hour old. That takes one step in an index, however large N is.
import { HOUR, MINUTE } from "../../../src/base/index.ts";
import { type Decision, type DelegationColumns, delegationColumnsOf, type NewRow, rowOf } from "../decision.ts";
import type { RecordRefusal } from "../ledger.ts";
import type { RunQuery, SqliteConnection } from "./connection.ts";
import { lookUp } from "./query.ts";

const COLUMNS = `request_id authority outcome decided_at expires_at serial caller caller_groups claims method address
  policy_hash names csr certificate report valid_hours protocol issuer key_id crl_name acme_order`.split(
  /\s+/,
) as (keyof NewRow)[];
const DELEGATION_COLUMNS =
  "token_id renewed_from ancestor proof_id first_serial first_issued_at first_key_id vouching".split(
    " ",
  ) as (keyof DelegationColumns)[];
/** The statement needs the caller's hourly quota and the renewed certificate's key to admit a row, but stores neither. */
const FIELDS = [...COLUMNS, "limit", ...DELEGATION_COLUMNS, "renewed_key_id"];

/** A row as a JSON list in the order of FIELDS, so that any number of rows can be bound to one parameter. */
export interface EncodedRow {
  readonly json: string;
  readonly requestId: string;
  readonly hasLimit: boolean;
  readonly hasDelegation: boolean;
  /** The token or the proof that the row spends. */
  readonly spends: string | undefined;
}

function jsonOf(row: Partial<NewRow>, limit: number | undefined, more: readonly unknown[] = []): string {
  return JSON.stringify([...COLUMNS.map((column) => row[column]), limit, ...more]);
}

export function encodeDecision(decision: Decision): EncodedRow {
  const { requestId, limit, certificate, tokenId, renewal } = decision;
  const delegation = delegationColumnsOf(decision);
  const more = delegation && [...DELEGATION_COLUMNS.map((column) => delegation[column]), renewal?.keyId];
  return {
    json: jsonOf(rowOf(decision), limit, more),
    requestId,
    hasLimit: limit !== undefined,
    hasDelegation: delegation !== undefined,
    spends: certificate && (tokenId ?? renewal?.proofId),
  };
}

function field(name: string): string {
  return `value ->> ${FIELDS.indexOf(name)}`;
}

function isBlocked(key: string): string {
  return `(EXISTS (SELECT 1 FROM blocked_keys WHERE key_id = ${field(key)})
  OR EXISTS (SELECT 1 FROM caller_blocked_keys WHERE key_id = ${field(key)} AND caller = ${field("caller")}))`;
}

const IS_BLOCKED = isBlocked("key_id");
const IS_TOKEN_UNUSABLE = `(${field("token_id")} IS NOT NULL AND ${field("serial")} IS NOT NULL AND NOT EXISTS (
  SELECT 1 FROM enrolment_tokens t WHERE t.id = ${field("token_id")} AND t.status = 'unused' AND t.expires_at > ${field("decided_at")}))`;
const IS_NOT_RENEWABLE = `(${field("ancestor")} IS NOT NULL AND (${isBlocked("renewed_key_id")}
  OR NOT EXISTS (SELECT 1 FROM decisions WHERE serial = ${field("ancestor")} AND revoked_at IS NULL)))`;
const SERIAL_OF_PROOF = `(SELECT serial FROM decisions INDEXED BY decisions_by_ancestor
  WHERE ancestor = ${field("ancestor")} AND proof_id = ${field("proof_id")})`;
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

function insertStatements(columns: readonly string[], condition: string): Record<"plain" | "counted", string> {
  const admitted = `FROM json_each(?) WHERE NOT ${IS_BLOCKED} AND NOT ${IS_WRITTEN} ${condition}`;
  return {
    plain: `INSERT INTO decisions (${columns}) SELECT ${columns.map(field)} ${admitted} RETURNING request_id`,
    // A statement does not see the rows that it is inserting, so `place` counts each caller's rows within the batch.
    counted: `INSERT INTO decisions (${columns}, quota_number)
SELECT ${columns.map(field)}, iif(${field("limit")}, last + place, NULL) FROM (
  SELECT value, ${LAST_NUMBER} AS last,
    row_number() OVER (PARTITION BY ${["authority", "outcome", "caller"].map(field)} ORDER BY key) AS place
  ${admitted}
) WHERE ${field("limit")} IS NULL OR (place <= ${field("limit")} AND ${fitsFrom("last + place")} <= ${field("decided_at")})
RETURNING request_id`,
  };
}

// A batch of ordinary decisions does not pay for the columns and checks of tokens and renewals.
const ORDINARY = insertStatements(COLUMNS, "");
const DELEGATED = insertStatements(
  [...COLUMNS, ...DELEGATION_COLUMNS],
  `AND NOT ${IS_TOKEN_UNUSABLE} AND NOT ${IS_NOT_RENEWABLE} AND ${SERIAL_OF_PROOF} IS NULL`,
);

async function insertTogether(run: RunQuery, rows: readonly EncodedRow[]): Promise<string[]> {
  if (rows.length === 0) return [];
  const statements = rows.some(({ hasDelegation }) => hasDelegation) ? DELEGATED : ORDINARY;
  const sql = rows.some(({ hasLimit }) => hasLimit) ? statements.counted : statements.plain;
  const inserted = await run<{ request_id: string }>(sql, [`[${rows.map(({ json }) => json)}]`]);
  return inserted.map(({ request_id }) => request_id);
}

/** Resolves, for each row, to whether this call wrote it. */
export async function insertRows(run: RunQuery, rows: readonly EncodedRow[]): Promise<boolean[]> {
  // A row that spends what an earlier row spends waits for a second statement, or it would take a place in the quota.
  const spent = new Set<string>();
  const [first, second]: [EncodedRow[], EncodedRow[]] = [[], []];
  for (const row of rows) (row.spends && spent.size === spent.add(row.spends).size ? second : first).push(row);
  const written = new Set([...(await insertTogether(run, first)), ...(await insertTogether(run, second))]);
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
  `${IS_WRITTEN} AS written, ${IS_BLOCKED} AS blocked, ${IS_ORDER_SPENT} AS spent, ${QUOTA_OPENS},
  ${IS_TOKEN_UNUSABLE} AS unusable, ${IS_NOT_RENEWABLE} AS unrenewable, ${SERIAL_OF_PROOF} AS serial`,
);

type Explanation = Record<"written" | "blocked" | "spent" | "until" | "unusable" | "unrenewable", number> & {
  readonly serial: string | null;
};

/** Why an insert left a row out. Undefined if the reason is that the row was there already. */
export async function whyLeftOut(run: RunQuery, { json }: EncodedRow): Promise<RecordRefusal | undefined> {
  const [row] = await run<Explanation>(EXPLAIN, [json]);
  if (row?.written) return undefined;
  if (row?.unusable) return { kind: "token_not_usable" };
  if (row?.unrenewable) return { kind: "not_renewable" };
  if (row?.serial) return { kind: "proof_used", serial: row.serial };
  if (row?.blocked) return { kind: "blocked_key" };
  return row?.spent ? { kind: "order_not_ready" } : { kind: "quota", until: row?.until ?? 0 };
}

export async function quotaOpensAt(
  connection: SqliteConnection,
  authority: string,
  caller: string,
  limit: number,
): Promise<number> {
  const json = jsonOf({ authority, outcome: "issued", caller, decided_at: Date.now() }, limit);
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

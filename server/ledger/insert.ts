// The ledger's write, which itself keeps out a blocked key and a caller who is over its quota.
//
// Under a quota, each of a caller's rows has the next number. So with a quota of N, a row may be written once the one
// that is N before it is an hour old: one step in an index, however large N is.
import { HOUR } from "../../src/base/index.ts";
import type { Database } from "./database.ts";
import { lookUp, query } from "./query.ts";
import { FIELDS, type NewRow } from "./record.ts";
import { retrying } from "./retry.ts";

const COLUMNS = FIELDS.slice(0, -1);

function field(name: string): string {
  return `value ->> ${FIELDS.indexOf(name)}`;
}

const IS_BLOCKED = `EXISTS (SELECT 1 FROM blocked_keys WHERE key_id = ${field("key_id")})`;
// A write whose reply was lost is made again. A refusal has no serial to tell it by.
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

const LAST_NUMBER = `ifnull(${counted("quota_number", "> 0")}, 0)`;

/** From when the row of this number fits the quota. */
function fitsFrom(number: string): string {
  return `ifnull(${counted("decided_at", `<= ${number} - (${field("most")})`)} + ${HOUR}, 0)`;
}

const ADMITTED = `FROM json_each(?) WHERE NOT ${IS_BLOCKED} AND NOT ${IS_WRITTEN}`;
const INSERT = `INSERT INTO decisions (${COLUMNS}) SELECT ${COLUMNS.map(field)} ${ADMITTED} RETURNING request_id`;
// The statement does not see its own rows, so it numbers them.
const INSERT_COUNTED = `INSERT INTO decisions (${COLUMNS}, quota_number)
SELECT ${COLUMNS.map(field)}, iif(${field("most")}, last + place, NULL) FROM (
  SELECT value, ${LAST_NUMBER} AS last,
    row_number() OVER (PARTITION BY ${["authority", "outcome", "caller"].map(field)} ORDER BY key) AS place
  ${ADMITTED}
) WHERE ${field("most")} IS NULL OR (place <= ${field("most")} AND ${fitsFrom("last + place")} <= ${field("decided_at")})
RETURNING request_id`;

/** In one statement. Returns the request ids of those that it wrote. */
export async function insertRows(database: Database, rows: readonly NewRow[]): Promise<Set<string>> {
  const sql = rows.some(({ hasLimit }) => hasLimit) ? INSERT_COUNTED : INSERT;
  const list = `[${rows.map(({ json }) => json)}]`;
  const written = await retrying(() => query<{ request_id: string }>(database, sql, [list]));
  return new Set(written.map(({ request_id }) => request_id));
}

export type Obstacle = { readonly kind: "blocked_key" } | { readonly kind: "quota"; readonly until: number };

const EXPLAIN = `SELECT ${IS_WRITTEN} AS written, ${IS_BLOCKED} AS blocked, ${fitsFrom("last + 1")} AS until
FROM (SELECT value, ${LAST_NUMBER} AS last FROM (SELECT ? AS value))`;

/** Why an insert left a row out. Undefined if that is because it was there already. */
export async function obstacleTo(database: Database, { json }: NewRow): Promise<Obstacle | undefined> {
  const [row] = await retrying(() => query<Record<"written" | "blocked" | "until", number>>(database, EXPLAIN, [json]));
  if (row?.written) return undefined;
  return row?.blocked ? { kind: "blocked_key" } : { kind: "quota", until: row?.until ?? 0 };
}

/** From when a caller may have another certificate. It writes nothing, so it holds no place. */
export async function quotaOpensAt(
  database: Database,
  authority: string,
  caller: string,
  most: number,
): Promise<number> {
  const asked: Record<string, unknown> = { authority, outcome: "issued", caller, most };
  const json = JSON.stringify(FIELDS.map((name) => asked[name] ?? null));
  return (await lookUp<{ until: number }>(database, EXPLAIN, [json]))?.until ?? 0;
}

export async function isKeyBlocked(database: Database, keyId: string): Promise<boolean> {
  return (await lookUp(database, "SELECT 1 FROM blocked_keys WHERE key_id = ?", [keyId])) !== undefined;
}

const TRIAL = `INSERT INTO decisions (request_id, authority, outcome, decided_at, expires_at, caller, caller_groups, claims,
  method, policy_hash, names, csr) VALUES ('', '', 'refused', 0, 0, '', '[]', '{}', '', '', '[]', hex(zeroblob(32768)))`;

/** Throws unless a large row could be committed. It leaves nothing behind. */
export async function tryWrite(database: Database): Promise<void> {
  const statements = [
    TRIAL,
    ...["decisions", "decision_counts"].map((table) => `DELETE FROM ${table} WHERE authority = ''`),
  ];
  await database.batch(statements.map((sql) => database.prepare(sql)));
}

// Marks certificates as revoked, together with the certificates that are related to them by renewal.
import type { RevocationReason } from "../../../src/issue/index.ts";
import {
  COMPROMISE_REASONS,
  isCompromise,
  type MatchedCertificate,
  type Revocation,
  type RevokedPage,
} from "../revocation.ts";
import type { Statement } from "./connection.ts";
import { identifySerials } from "./identify.ts";
import type { Queries } from "./query.ts";

export interface MatchedRow {
  readonly id: number;
  readonly serial: string;
  readonly caller: string;
  readonly names: string;
  readonly expires_at: number;
  readonly issuer: string;
  readonly key_id: string | null;
  readonly first_serial: string | null;
  readonly revocation_reason: RevocationReason | null;
}

export const PAGE = 1000;
const NAMES_SHOWN = 5;

/** The columns of a MatchedRow. */
export function matchedColumns(table: string): string {
  const plain = ["id", "serial", "caller", "expires_at", "issuer", "key_id", "first_serial", "revocation_reason"];
  return `${plain.map((column) => `${table}.${column} AS ${column}`)},
    (SELECT json_group_array(substr(value, 1, 253)) FROM json_each(${table}.names) WHERE key < ${NAMES_SHOWN}) AS names`;
}

// A compromise replaces a lesser reason, and keeps the earlier time.
const MARK = "UPDATE decisions SET revoked_at = ifnull(revoked_at, ?), revoked_by = ?, revocation_reason = ?";
const WOULD_CHANGE = `(revoked_at IS NULL OR (? AND revocation_reason NOT IN ('${COMPROMISE_REASONS.join("', '")}')))`;

function certificateOf({ serial, caller, names, expires_at, issuer }: MatchedRow): MatchedCertificate {
  return { serial, caller, names: JSON.parse(names), expiresAt: expires_at, issuer };
}

function serialsOf(rows: readonly MatchedRow[]): string {
  return JSON.stringify(rows.map(({ serial }) => serial));
}

/** Selects the ids of the live certificates that were renewed from these, at one index lookup for each certificate. */
function descendantsOf(rows: readonly MatchedRow[], liveAfter: number): Statement {
  const children = "CROSS JOIN decisions d INDEXED BY decisions_by_ancestor ON d.ancestor =";
  return {
    sql: `WITH RECURSIVE descendants (id, serial) AS (
      SELECT d.id, d.serial FROM json_each(?) ${children} value
      UNION SELECT d.id, d.serial FROM descendants ${children} descendants.serial
    ) SELECT d.id FROM descendants CROSS JOIN decisions d ON d.id = descendants.id WHERE expires_at > ? AND ${WOULD_CHANGE}`,
    values: [serialsOf(rows), liveAfter, 0],
  };
}

/** Selects the ids of the live certificates that have the same first certificate as one of these, or are that certificate. */
function familiesOf(rows: readonly MatchedRow[], liveAfter: number): Statement {
  const firsts = JSON.stringify([...new Set(rows.map(({ first_serial, serial }) => first_serial ?? serial))]);
  const by = (column: string): string => `SELECT d.id FROM json_each(?)
    CROSS JOIN decisions d INDEXED BY decisions_by_${column} ON d.${column} = value WHERE expires_at > ? AND ${WOULD_CHANGE}`;
  return {
    sql: `${by("serial")} UNION ALL ${by("first_serial")}`,
    values: [firsts, liveAfter, 1, firsts, liveAfter, 1],
  };
}

/** One revocation in progress. It reports each certificate once, by however many ways it is found. */
export class Marker {
  readonly #queries: Queries;
  readonly #revocation: Revocation;
  readonly #liveAfter: number;
  readonly #reported = new Set<string>();

  constructor(queries: Queries, revocation: Revocation, liveAfter: number) {
    this.#queries = queries;
    this.#revocation = revocation;
    this.#liveAfter = liveAfter;
  }

  /** Marks these certificates and then their relatives, and yields each page once it is committed. */
  async *mark(rows: readonly MatchedRow[]): AsyncGenerator<RevokedPage> {
    const { by, reason, isDryRun } = this.#revocation;
    const changes = ({ revocation_reason: earlier }: MatchedRow): boolean =>
      !earlier || (isCompromise(reason) && !isCompromise(earlier));
    const found = this.#unreported(rows);
    const revoked = found.filter(changes);
    if (revoked.length > 0 && !isDryRun) {
      const sql = `${MARK} WHERE serial IN (SELECT value FROM json_each(?)) AND ${WOULD_CHANGE}`;
      await this.#queries.write(sql, [Date.now(), by, reason, serialsOf(revoked), Number(isCompromise(reason))]);
    }
    yield {
      revoked: revoked.map(certificateOf),
      alreadyRevoked: found.filter((row) => !changes(row)).map(certificateOf),
    };
    yield* this.#markRelatives(rows);
  }

  /**
   * One statement both finds and marks a page, so no renewal comes in between. Once a page is not full, every live
   * relative is marked, and none of them can be renewed again.
   */
  async *#markRelatives(rows: readonly MatchedRow[]): AsyncGenerator<RevokedPage> {
    const { read, write } = this.#queries;
    const { by, reason, isDryRun } = this.#revocation;
    const firsts = rows.flatMap(({ first_serial }) => first_serial ?? []);
    if (isCompromise(reason) && firsts.length > 0) await identifySerials(write, firsts);
    const { sql, values } = (isCompromise(reason) ? familiesOf : descendantsOf)(rows, this.#liveAfter);
    const columns = matchedColumns("decisions");
    for (let offset = 0, isFull = true; isFull; offset += PAGE) {
      const page: MatchedRow[] = await (isDryRun
        ? read(`SELECT ${columns} FROM decisions WHERE id IN (${sql} LIMIT ${PAGE} OFFSET ?)`, [...values, offset])
        : write(`${MARK} WHERE id IN (${sql} LIMIT ${PAGE}) RETURNING ${columns}`, [
            Date.now(),
            by,
            reason,
            ...values,
          ]));
      if (page.length > 0) yield { revoked: this.#unreported(page).map(certificateOf), alreadyRevoked: [] };
      isFull = page.length === PAGE;
    }
  }

  #unreported(rows: readonly MatchedRow[]): MatchedRow[] {
    const found = rows.filter(({ serial }) => !this.#reported.has(serial));
    // To save memory, only the certificates that can be found a second time are remembered.
    for (const { serial, first_serial } of found)
      if (first_serial || isCompromise(this.#revocation.reason)) this.#reported.add(serial);
    return found;
  }
}

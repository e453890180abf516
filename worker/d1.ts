// The ledger's connection to a D1 database.

import { LedgerError, type LedgerFault } from "../server/ledger/index.ts";
import type { SqliteConnection, SqlValue } from "../server/ledger/sqlite/index.ts";
import { messageOf } from "../src/base/index.ts";

export const LEDGER_BINDING = "LEDGER";

interface D1Statement {
  bind(...values: SqlValue[]): D1Statement;
  all<Row>(): Promise<{ results: Row[] }>;
}

/** The part of D1's interface that the ledger uses. */
export interface D1Database {
  prepare(sql: string): D1Statement;
  batch(statements: D1Statement[]): Promise<unknown>;
}

/** D1 tells its errors apart only by their text. Its documentation says which ones are worth trying again. */
const FAULTS: readonly (readonly [RegExp, LedgerFault])[] = [
  // This comes first, because a statement that exceeded its time also "caused object to be reset", and would again.
  [/overloaded|exceeded/i, "overloaded"],
  [/Network connection lost|caused object to be reset|reset because its code was updated|transient issue/, "transient"],
  [/Too many (?:API |sub)requests/i, "query_limit"],
];

/** Runs a call to D1 or R2, and turns its failure into a LedgerError. */
export async function withLedgerErrors<Result>(call: () => Promise<Result>): Promise<Result> {
  try {
    return await call();
  } catch (error) {
    const message = messageOf(error);
    throw new LedgerError(message, FAULTS.find(([pattern]) => pattern.test(message))?.[1]);
  }
}

export function d1Connection(database: D1Database): SqliteConnection {
  const prepare = (sql: string, values: readonly SqlValue[]): D1Statement => database.prepare(sql).bind(...values);
  return {
    query: async <Row>(sql: string, values: readonly SqlValue[]) =>
      (await withLedgerErrors(() => prepare(sql, values).all<Row>())).results,
    async transaction(statements) {
      await withLedgerErrors(() => database.batch(statements.map(({ sql, values }) => prepare(sql, values))));
    },
  };
}

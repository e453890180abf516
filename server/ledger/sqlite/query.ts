// Ways to run a statement on a ledger whose schema may be behind.

import { messageOf } from "../../../src/base/index.ts";
import { retrying } from "../ledger-error.ts";
import type { RunQuery, SqliteConnection, SqlValue } from "./connection.ts";
import { migrate } from "./migrations.ts";

/** The ways in which the ledger's operations reach the database. */
export interface Queries {
  readonly write: RunQuery;
  /** For a read whose cost grows with the ledger or with the result. */
  readonly read: RunQuery;
}

function needsMigration(error: unknown): boolean {
  return /no such (?:table|column)|has no column/.test(messageOf(error));
}

/**
 * Wraps `run` so that it tries again after a transient fault, and migrates a ledger that turns out to need it, as a new
 * ledger under `wrangler dev` does. So every statement must do no harm if it runs twice.
 */
export function resilient(connection: SqliteConnection, run: RunQuery): RunQuery {
  return <Row>(sql: string, values: readonly SqlValue[]) =>
    retrying(() =>
      run<Row>(sql, values).catch(async (error: unknown) => {
        if (!needsMigration(error)) throw error;
        await migrate(connection);
        return await run<Row>(sql, values);
      }),
    );
}

/** Reads rows for a caller who may not be authenticated, and so must not cause even a migration. A missing table has no rows. */
export async function lookUpAll<Row>(
  connection: SqliteConnection,
  sql: string,
  values: readonly SqlValue[],
): Promise<Row[]> {
  try {
    return await retrying(() => connection.query<Row>(sql, values));
  } catch (error) {
    if (!needsMigration(error)) throw error;
    return [];
  }
}

/** As `lookUpAll`, for one row. */
export async function lookUp<Row>(
  connection: SqliteConnection,
  sql: string,
  values: readonly SqlValue[],
): Promise<Row | undefined> {
  return (await lookUpAll<Row>(connection, sql, values))[0];
}

// Ways to run a statement on a ledger whose schema may be behind.

import { messageOf } from "../../../src/base/index.ts";
import { retrying } from "../ledger-error.ts";
import type { RunQuery, SqliteConnection, SqlValue } from "./connection.ts";
import { migrate } from "./migrations.ts";

function needsMigration(error: unknown): boolean {
  return /no such (?:table|column)|has no column/.test(messageOf(error));
}

/** Runs a statement, and first migrates a ledger that turns out to need it, as a new one under `wrangler dev` does. */
export async function query<Row>(
  connection: SqliteConnection,
  sql: string,
  values: readonly SqlValue[],
): Promise<Row[]> {
  try {
    return await connection.query(sql, values);
  } catch (error) {
    if (!needsMigration(error)) throw error;
    await migrate(connection);
    return await connection.query(sql, values);
  }
}

/** Reads one row for a caller who may be a stranger, and so must not cause even a migration. A missing table has no rows. */
export async function lookUp<Row>(
  connection: SqliteConnection,
  sql: string,
  values: readonly SqlValue[],
): Promise<Row | undefined> {
  try {
    return (await connection.query<Row>(sql, values))[0];
  } catch (error) {
    if (!needsMigration(error)) throw error;
    return undefined;
  }
}

/** Like `query`, but tries again after a transient fault. It is only for statements that do no harm if they run twice. */
export function retryingQueries(connection: SqliteConnection): RunQuery {
  return (sql, values) => retrying(() => query(connection, sql, values));
}

import { messageOf } from "../../src/base/index.ts";
import type { Database, SqlValue } from "./database.ts";
import { migrate } from "./migrations.ts";
import type { RunQuery } from "./outline.ts";
import { retrying } from "./retry.ts";

/** Runs a statement on the ledger as it is. */
export async function read<Row>(database: Database, sql: string, values: readonly SqlValue[]): Promise<Row[]> {
  const statement = database.prepare(sql).bind(...values);
  return (await statement.all<Row>()).results;
}

function isBehind(error: unknown): boolean {
  return /no such (?:table|column)|has no column/.test(messageOf(error));
}

/** Runs a statement, first migrating a ledger that turns out to be behind, as a new one under `wrangler dev` is. */
export async function query<Row>(database: Database, sql: string, values: readonly SqlValue[]): Promise<Row[]> {
  try {
    return await read(database, sql, values);
  } catch (error) {
    if (!isBehind(error)) throw error;
    await migrate(database);
    return await read(database, sql, values);
  }
}

/** One row, for a stranger, who must not cause even a migration. A table that is not there yet has none. */
export async function lookUp<Row>(
  database: Database,
  sql: string,
  values: readonly SqlValue[],
): Promise<Row | undefined> {
  try {
    return (await read<Row>(database, sql, values))[0];
  } catch (error) {
    if (!isBehind(error)) throw error;
    return undefined;
  }
}

/** For statements that do no harm if they run twice. */
export function ledgerRunner(database: Database): RunQuery {
  return (sql, values) => retrying(() => query(database, sql, values));
}

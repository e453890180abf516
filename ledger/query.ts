import { messageOf } from "../src/base/index.ts";
import type { Database, SqlValue } from "./database.ts";
import { migrate } from "./migrations.ts";

/** Runs a statement, first migrating a ledger that turns out to be behind, as a new one under `wrangler dev` is. */
export async function query<Row>(database: Database, sql: string, values: readonly SqlValue[]): Promise<Row[]> {
  const run = async (): Promise<Row[]> =>
    (
      await database
        .prepare(sql)
        .bind(...values)
        .all<Row>()
    ).results;
  try {
    return await run();
  } catch (error) {
    if (!/no such (?:table|column)|has no column/.test(messageOf(error))) throw error;
    await migrate(database);
    return await run();
  }
}

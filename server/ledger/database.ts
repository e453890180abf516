import type { Environment } from "../../src/secrets/index.ts";
import { configError } from "../../src/validator-api/index.ts";

export type SqlValue = string | number | null;

/** The part of D1's interface that the ledger uses. */
export interface Statement {
  bind(...values: SqlValue[]): Statement;
  all<Row>(): Promise<{ results: Row[] }>;
}

export interface Database {
  prepare(sql: string): Statement;
  batch(statements: Statement[]): Promise<unknown>;
}

export const LEDGER_BINDING = "LEDGER";

export function databaseOf(env: Environment): Database {
  const database = env[LEDGER_BINDING] as Database | undefined;
  if (typeof database?.prepare === "function") return database;
  throw configError(
    ["ledger"],
    `the Worker has no D1 binding named ${LEDGER_BINDING}. Add one, or set "ledger": false`,
  );
}

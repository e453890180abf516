// The ledger in SQLite's dialect. A host supplies the connection.
export type { SqliteConnection, SqlValue, Statement } from "./connection.ts";
export { MIGRATIONS, migrate } from "./migrations.ts";
export { SqliteLedger } from "./sqlite-ledger.ts";

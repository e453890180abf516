// The ledger in SQLite's dialect. A host supplies the connection.
export type { RunQuery, SqliteConnection, SqlValue, Statement } from "./connection.ts";
export { issuanceOf, liveIssuancesStatement } from "./issuances.ts";
export { MIGRATIONS, migrate } from "./migrations.ts";
export { SqliteLedger } from "./sqlite-ledger.ts";

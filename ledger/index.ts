// The record of decisions, over any SQLite database. It knows no HTTP.
export { type Database, databaseOf, LEDGER_BINDING } from "./database.ts";
export { MIGRATIONS, migrate } from "./migrations.ts";
export { namesOf, searchKey } from "./names.ts";
export { pruneLedger } from "./prune.ts";
export { query } from "./query.ts";
export { type Decision, recordDecision } from "./record.ts";
export {
  LARGEST_PAGE,
  type LedgerEntry,
  type LedgerPage,
  type Row,
  type RunQuery,
  type Search,
  SearchError,
  searchLedger,
  searchOf,
} from "./search.ts";

// The record of decisions, over any SQLite database. It knows no HTTP.
export { type AccountRow, AcmeStore, NONCE_MILLISECONDS, nonceStamp, type OrderRow, pruneAcme } from "./acme-store.ts";
export { type Database, databaseOf, LEDGER_BINDING } from "./database.ts";
export { MIGRATIONS, migrate } from "./migrations.ts";
export { namesOf, searchKey } from "./names.ts";
export { pruneLedger } from "./prune.ts";
export { query } from "./query.ts";
export { type Decision, type Protocol, recordDecision } from "./record.ts";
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

// The record of decisions, over any SQLite database. It knows no HTTP.
export { type AccountRow, AcmeStore, NONCE_MILLISECONDS, nonceStamp, type OrderRow, pruneAcme } from "./acme-store.ts";
export { ARCHIVE_BINDING, archiveOf, type Bucket } from "./archive.ts";
export { type CrlChanges, crlChanges, crlEntries } from "./crl.ts";
export { type Database, databaseOf, LEDGER_BINDING, type SqlValue, type Statement } from "./database.ts";
export type { LedgerEntry, RevocationResult, RevokedCertificate } from "./entry.ts";
export { insertRows, isKeyBlocked, type Obstacle, obstacleTo, quotaOpensAt, tryWrite } from "./insert.ts";
export { MIGRATIONS, migrate } from "./migrations.ts";
export { namesOf, searchKey } from "./names.ts";
export type { RunQuery } from "./outline.ts";
export { MAX_HOURS, type Overview, overviewOf, pruneCounts, type UnrenewedNames } from "./overview.ts";
export { pruneLedger } from "./prune.ts";
export { ledgerRunner } from "./query.ts";
export { type Decision, type NewRow, type Protocol, rowOf } from "./record.ts";
export { type Affected, isCompromise, type Revocation, revokeCertificates, type Target } from "./revoke.ts";
export { type LedgerPage, searchLedger } from "./search.ts";
export { MAX_PAGE_SIZE, type Search, SearchError, searchOf, termsOf } from "./search-terms.ts";
export { LedgerWriter } from "./writer.ts";

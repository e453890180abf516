// The ledger and the archive in the state folder.
export { ArchiveFolder } from "./archive-folder.ts";
export { backUpLedger } from "./backup.ts";
export { openReadOnlyLedger } from "./read-only.ts";
export { SqliteFile } from "./sqlite-file.ts";
export { hasServedLedger, ledgerFiles, ledgerToServe } from "./state-folder.ts";

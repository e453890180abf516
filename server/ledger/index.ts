// The record of decisions: the Ledger interface, and what its implementations share. It knows no HTTP.
export {
  type AcmeAccount,
  type AcmeIdentifier,
  type AcmeOrder,
  type AcmeStore,
  NONCE_LIFETIME_MILLISECONDS,
  nonceTimestamp,
} from "./acme-store.ts";
export type { Archive } from "./archive.ts";
export type { Decision, Protocol, Renewal } from "./decision.ts";
export type { LedgerEntry, LedgerPage, RecordedCertificate } from "./entry.ts";
export type { ClockHistory, CrlVersion, DelegationRefusal, Issuance, Ledger, RecordRefusal } from "./ledger.ts";
export { LedgerError, type LedgerFault } from "./ledger-error.ts";
export { namesOf, searchKey, serialKey } from "./names.ts";
export { MAX_OVERVIEW_HOURS, type Overview, type UnrenewedNames } from "./overview.ts";
export {
  isCompromise,
  type MatchedCertificate,
  type Revocation,
  type RevocationResult,
  type RevocationTarget,
  type RevokedCertificate,
} from "./revocation.ts";
export { MAX_PAGE_SIZE, type Search, SearchError, searchOf, termsOf } from "./search-terms.ts";
export {
  type NewToken,
  type StoredToken,
  type TokenEntry,
  type TokenPage,
  type TokenStore,
  tokenEntryOf,
} from "./token-store.ts";

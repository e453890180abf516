// The ledger's operations, in the CA's own terms. Each one says what is atomic in it, and test/server/ledger-contract.test.js
// holds every implementation to that. Several servers may share one ledger, so "atomic" always means across all of them.
// Every operation throws a LedgerError if the database fails.

import type { CrlEntry } from "../../src/issue/index.ts";
import type { AcmeStore } from "./acme-store.ts";
import type { Archive } from "./archive.ts";
import type { Decision } from "./decision.ts";
import type { LedgerPage } from "./entry.ts";
import type { LedgerOverview, OverviewPeriod } from "./overview.ts";
import type { Revocation, RevocationTarget, RevokedPage } from "./revocation.ts";
import type { SearchTerms } from "./search-terms.ts";

/** Why the ledger did not record a decision. `until` is when the quota has room again. */
export type RecordRefusal = { readonly kind: "blocked_key" } | { readonly kind: "quota"; readonly until: number };

/** Identifies the set of a CA's revocations. Neither number ever falls. */
export interface CrlVersion {
  /** The time of the CA's latest revocation. */
  readonly changedAt: number;
  /** How many times one of the CA's certificates has been revoked, or has had its reason changed. */
  readonly changes: number;
}

export interface RecordedCertificate {
  readonly caller: string;
  readonly pem: string;
  readonly revokedAt: number | undefined;
}

export interface PruneResult {
  /** How many decisions were deleted. */
  readonly rows: number;
  /** False if more is left for the next run. */
  readonly isComplete: boolean;
}

export interface Ledger {
  /**
   * Resolves once the decision is durably committed, or to the reason why it was not recorded.
   *
   * Atomic: the check that the key is not blocked, the check that the caller is within `decision.limit`, and the write.
   * So a quota is exact, and no certificate is recorded for a key after that key is blocked.
   * Recording the same decision twice writes one row, so that a commit whose reply was lost can be repeated.
   */
  record(decision: Decision): Promise<RecordRefusal | undefined>;

  /** When the caller may next have a certificate under an hourly quota. This only reads, so it reserves nothing. */
  quotaOpensAt(authority: string, caller: string, limit: number): Promise<number>;

  /** This only reads. `record` is what enforces a block. */
  isKeyBlocked(keyId: string): Promise<boolean>;

  /**
   * Revokes the certificates that match, and yields each page of them once that page is committed.
   * For a compromise it also blocks their keys, and revokes the authority's other live certificates for those keys.
   *
   * Atomic: marking a page of certificates and raising their CAs' CrlVersion. The whole is not atomic, but a key is
   * blocked before its certificates are looked for, and a revocation that was cut off is finished by asking again.
   */
  revoke(target: RevocationTarget, revocation: Revocation): AsyncIterable<RevokedPage>;

  /** Strangers ask for CRLs, so neither this nor `crlEntries` ever writes. */
  crlVersion(issuer: string): Promise<CrlVersion>;

  /** Yields, a page at a time, every certificate that was revoked as of `version` and expires after `expiresAfter`. */
  crlEntries(issuer: string, version: CrlVersion, expiresAfter: number): AsyncIterable<readonly CrlEntry[]>;

  findCertificate(authority: string, serial: string): Promise<RecordedCertificate | undefined>;

  /** One page of decisions, latest expiry first. A walk through the pages sees each row once, even while rows are pruned. */
  search(terms: SearchTerms, archive?: Archive): Promise<LedgerPage>;

  /** The parts are read one after another, so they need not be of the same instant. */
  overview(authority: string, period: OverviewPeriod): Promise<LedgerOverview>;

  /**
   * Deletes the decisions that expired, or were refused, before `cutoff`, and whatever else has expired by `now`.
   * Not atomic, but a row is deleted only once it is in the archive, and a run that is stopped loses and doubles nothing.
   */
  prune(now: number, cutoff: number, archive?: Archive): Promise<PruneResult>;

  /** Throws if the ledger cannot be read, or if the last write failed and a trial write fails too. */
  checkHealth(): Promise<void>;

  acme(authority: string): AcmeStore;
}

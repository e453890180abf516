// The ledger's operations, in the CA's own terms. Each one says what is atomic in it, and test/server/ledger-contract.test.js
// holds every implementation to that. Several servers may share one ledger, so "atomic" always means across all of them.
// Every operation throws a LedgerError if the database fails.

import type { CrlEntry } from "../../src/issue/index.ts";
import type { AcmeStore } from "./acme-store.ts";
import type { Archive } from "./archive.ts";
import type { Decision } from "./decision.ts";
import type { LedgerPage, RecordedCertificate } from "./entry.ts";
import type { LedgerOverview, OverviewPeriod } from "./overview.ts";
import type { Revocation, RevocationTarget, RevokedPage } from "./revocation.ts";
import type { SearchTerms } from "./search-terms.ts";
import type { TokenStore } from "./token-store.ts";

/** The enrolment token or the certificate that a decision rests on gives no further certificate. */
export type DelegationRefusal =
  /** The token is used, cancelled, expired or unknown. */
  | { readonly kind: "token_not_usable" }
  /** The certificate that is being renewed is revoked or unknown, or its key is blocked. */
  | { readonly kind: "not_renewable" }
  /** The same proof has already given the certificate with this serial. */
  | { readonly kind: "proof_used"; readonly serial: string };

/** Why the ledger did not record a decision. `until` is when the quota has room again. */
export type RecordRefusal =
  | DelegationRefusal
  | { readonly kind: "blocked_key" }
  | { readonly kind: "order_not_ready" }
  | { readonly kind: "quota"; readonly until: number };

/** Identifies the set of a CA's revocations. */
export interface CrlVersion {
  /** The time of the CA's latest revocation, or of the latest `reissueCrls`. It may lie ahead, after a wrong clock. */
  readonly changedAt: number;
  /** How many times one of the CA's certificates has been revoked, or has had its reason changed. */
  readonly changes: number;
}

/** The certificates that one CA has signed for one authority. What older rows did not record is undefined. */
export interface Issuance {
  readonly authority: string;
  readonly issuer: string | undefined;
  /** As in `Decision`. */
  readonly crlName: string | undefined;
  /** When the last of the certificates expires, to within a minute. */
  readonly expiresAt: number;
}

export interface ClockHistory {
  /** The reading before this one, if there was any. */
  readonly previous: number | undefined;
  /** The latest hours since 1970 in which the clock was read, latest first, leaving out any that are still to come. */
  readonly hours: readonly number[];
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
   * Atomic: the check that the key is not blocked, the check that the caller is within `decision.limit`, making
   * `decision.order` valid if it is still ready, and the write. So a quota is exact, an order gets one certificate, and
   * no certificate is recorded for a key after that key is blocked.
   * For a certificate, the same atomic step spends `decision.tokenId`, and makes the checks of `DelegationRefusal`. So a
   * token gives one certificate, a proof gives one certificate, and none is renewed from a certificate after it is revoked.
   * Recording the same decision twice writes one row, so that a commit whose reply was lost can be repeated.
   */
  record(decision: Decision): Promise<RecordRefusal | undefined>;

  /** Adds a certificate that the ledger has lost, even if its key is blocked. It does nothing if the serial is there. */
  recover(decision: Decision): Promise<void>;

  /** When the caller may next have a certificate under an hourly quota. This only reads, so it reserves nothing. */
  quotaOpensAt(authority: string, caller: string, limit: number): Promise<number>;

  /** This only reads. `record` is what enforces a block. */
  isKeyBlocked(keyId: string, caller: string): Promise<boolean>;

  /**
   * Revokes the certificates that match, and yields each page of them once that page is committed.
   * For a compromise it also blocks their keys, and revokes the authority's other live certificates for those keys.
   * With `revocation.onlyFor`, both of these steps affect that caller alone.
   * It also revokes the live certificates that were renewed from any of these, even if rows in between have been pruned.
   * For a compromise, that extends to all that share a first certificate, and to those whose first certificate had the key.
   *
   * Atomic: marking a page of certificates and raising their CAs' CrlVersion. The whole is not atomic, but a key is
   * blocked before its certificates are looked for, and a revocation that was cut off is finished by asking again.
   * A renewal that races with the revocation is either refused by `record` or revoked too.
   */
  revoke(target: RevocationTarget, revocation: Revocation): AsyncIterable<RevokedPage>;

  /** Strangers ask for CRLs, so neither this nor `crlEntries` ever writes. */
  crlVersion(issuer: string): Promise<CrlVersion>;

  /** Yields, a page at a time, every certificate that expires after `expiresAfter` and was revoked as of `version` or since. */
  crlEntries(issuer: string, version: CrlVersion, expiresAfter: number): AsyncIterable<readonly CrlEntry[]>;

  /** Sets every CA's `changedAt` to `now`, so that every server signs each CRL again, under a number from this time. */
  reissueCrls(now: number): Promise<void>;

  /** Every authority and CA that has a certificate which is live at `now`. */
  liveIssuances(now: number): Promise<Issuance[]>;

  /**
   * Stores a reading of the clock, and keeps the latest `hoursKept` hours of readings. Readings after `now` are forgotten,
   * or those from several spells of a wrong clock would add up to a long one.
   */
  noteClockReading(now: number, hoursKept: number): Promise<ClockHistory>;

  findCertificate(serial: string): Promise<RecordedCertificate | undefined>;

  /** One page of decisions, latest expiry first. A walk through the pages sees each row once, even while rows are pruned. */
  search(terms: SearchTerms, archive?: Archive): Promise<LedgerPage>;

  /** The parts are read one after another, so they need not be of the same instant. */
  overview(authorities: readonly string[], period: OverviewPeriod): Promise<LedgerOverview>;

  /**
   * Deletes the decisions and tokens that expired, or were refused, before `cutoff`, and whatever else has expired by `now`.
   * Not atomic, but a row is deleted only once it is in the archive, and a run that is stopped loses and doubles nothing.
   */
  prune(now: number, cutoff: number, archive?: Archive): Promise<PruneResult>;

  /** Throws if the ledger cannot be read, or if a write of any kind has failed and a trial write fails too. */
  checkHealth(): Promise<void>;

  acme(authority: string): AcmeStore;

  /** `authorities` are an authority's present name and its former names. */
  tokens(authorities: readonly string[]): TokenStore;
}

// What a revocation asks for, and what it did.

import type { RevocationReason } from "../../src/issue/index.ts";
import type { SearchTerms } from "./search-terms.ts";

/** With a serial, this is that certificate. Otherwise it is every live certificate that matches. */
export type RevocationTarget = Pick<SearchTerms, "authorities" | "serial" | "name" | "caller">;

export interface Revocation {
  readonly by: string;
  readonly reason: RevocationReason;
  /** The caller to whom the effects of a compromise are confined. If it is undefined, they reach every caller. */
  readonly onlyFor?: string | undefined;
  /** A certificate counts as live if it expires after this time. The default is the present time. */
  readonly liveAfter?: number | undefined;
  /** A dry run finds the certificates and changes nothing. */
  readonly isDryRun: boolean;
}

export interface MatchedCertificate {
  readonly serial: string;
  readonly caller: string;
  /** Only the first few names. */
  readonly names: readonly string[];
  readonly expiresAt: number;
  /** The `issuerId` of the certificate's CA. */
  readonly issuer: string;
}

export interface RevokedPage {
  readonly revoked: readonly MatchedCertificate[];
  readonly alreadyRevoked: readonly MatchedCertificate[];
}

export const COMPROMISE_REASONS: readonly RevocationReason[] = ["keyCompromise", "cACompromise", "aACompromise"];

export function isCompromise(reason: RevocationReason): boolean {
  return COMPROMISE_REASONS.includes(reason);
}

export interface RevokedCertificate {
  readonly serial: string;
  readonly caller: string;
  /** Only the first few names. */
  readonly names: readonly string[];
  readonly not_after: string;
}

/** The reply of `POST /v1/revoke/:ra`. */
export interface RevocationResult {
  /** How many were revoked now, or in a dry run would be. */
  readonly revoked: number;
  readonly already_revoked: number;
  /** The first few of the certificates that `revoked` counts. */
  readonly certificates: readonly RevokedCertificate[];
  /** If `own_only` is true, the key is blocked for this caller alone. */
  readonly key_blocked: boolean;
  /** Whether other callers' certificates were left out of the search. */
  readonly own_only: boolean;
  readonly dry_run: boolean;
}

import type { RevocationReason } from "../../src/issue/index.ts";
import type { Report } from "../../src/validator-api/index.ts";
import type { Protocol } from "./record.ts";

/** One decision, as `GET /v1/certs/:ra` and `kedge certs --json` give it. */
export interface LedgerEntry {
  readonly request_id: string;
  readonly authority: string;
  readonly outcome: "issued" | "refused";
  readonly decided_at: string;
  readonly not_after: string | null;
  readonly serial: string | null;
  readonly caller: string;
  readonly groups: readonly string[];
  readonly claims: Readonly<Record<string, unknown>>;
  readonly method: string;
  readonly address: string | null;
  readonly policy_hash: string;
  readonly names: readonly string[];
  readonly csr: string | null;
  readonly certificate: string | null;
  readonly report: Report | null;
  /** Present where the request asked for a validity. */
  readonly valid_hours?: number;
  readonly protocol?: Protocol;
  /** These three are present once it is revoked. */
  readonly revoked_at?: string;
  readonly revoked_by?: string;
  readonly revocation_reason?: RevocationReason;
}

type Stored = "claims" | "names" | "caller_groups";

export type Row = Omit<
  LedgerEntry,
  Stored | "groups" | "decided_at" | "not_after" | "report" | "valid_hours" | "protocol" | "revoked_at"
> &
  Record<Stored, string> &
  Record<"id" | "decided_at" | "expires_at", number> & {
    report: string | null;
    valid_hours?: number | null;
    protocol?: Protocol | null;
    revoked_at?: number | null;
  } & Partial<Record<"issuer" | "key_id" | "quota_number", unknown>>;

export function entryOf({
  id: _,
  decided_at,
  expires_at,
  caller_groups,
  claims,
  names,
  report,
  valid_hours,
  protocol,
  revoked_at,
  revoked_by,
  revocation_reason,
  issuer: _issuer,
  key_id: _key,
  quota_number: _number,
  ...row
}: Row): LedgerEntry {
  return {
    ...row,
    decided_at: new Date(decided_at).toISOString(),
    not_after: row.outcome === "issued" ? new Date(expires_at).toISOString() : null,
    groups: JSON.parse(caller_groups),
    claims: JSON.parse(claims),
    names: JSON.parse(names),
    report: report === null ? null : JSON.parse(report),
    ...(valid_hours && { valid_hours }),
    ...(protocol && { protocol }),
    ...(revoked_at && {
      revoked_at: new Date(revoked_at).toISOString(),
      revoked_by: revoked_by as string,
      revocation_reason: revocation_reason as RevocationReason,
    }),
  };
}

export interface RevokedCertificate {
  readonly serial: string;
  readonly caller: string;
  /** The first few. */
  readonly names: readonly string[];
  readonly not_after: string;
}

/** The reply of `POST /v1/revoke/:ra`. */
export interface RevocationResult {
  /** How many were revoked now, or in a dry run would be. */
  readonly revoked: number;
  readonly already_revoked: number;
  /** The first of those that `revoked` counts. */
  readonly certificates: readonly RevokedCertificate[];
  readonly key_blocked: boolean;
  /** Whether other callers' certificates were left out of the search. */
  readonly own_only: boolean;
  readonly dry_run: boolean;
}

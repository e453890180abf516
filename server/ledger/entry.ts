import type { Vouching } from "../../src/authentication/index.ts";
import type { RevocationReason } from "../../src/issue/index.ts";
import type { Report } from "../../src/validator-api/index.ts";
import type { DelegationColumns, FirstCertificate, NewRow, Protocol } from "./decision.ts";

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
  /** The id of the enrolment token that was the credential. */
  readonly token_id?: string;
  /** The serial of the certificate that was the credential. */
  readonly renewed_from?: string;
  /** These two are present in a renewed certificate. They describe the certificate with which the renewals began. */
  readonly first_serial?: string;
  readonly first_issued_at?: string;
  /** These three are present once the certificate is revoked. */
  readonly revoked_at?: string;
  readonly revoked_by?: string;
  readonly revocation_reason?: RevocationReason;
}

export interface LedgerPage {
  readonly entries: readonly LedgerEntry[];
  /** The `cursor` of the next page, or null after the last page. */
  readonly next_cursor: string | null;
}

export interface RecordedCertificate {
  readonly authority: string;
  readonly caller: string;
  readonly method: string;
  readonly pem: string;
  readonly protocol: Protocol | undefined;
  /** The `issuerId` of the certificate's CA, which the oldest rows lack. */
  readonly issuer: string | undefined;
  readonly issuedAt: number;
  readonly expiresAt: number;
  /** The validity that was asked for, if any was. */
  readonly validHours: number | undefined;
  readonly revokedAt: number | undefined;
  readonly revocationReason: RevocationReason | undefined;
  /** Undefined unless the certificate is a renewal. */
  readonly first: FirstCertificate | undefined;
  readonly vouching: Vouching | undefined;
}

type AddedLater = "valid_hours" | "protocol" | "issuer" | "key_id" | "crl_name" | "acme_order";

/** A stored decision. A row in the archive, or in a ledger that is only being read, may lack the later columns. */
export interface Row extends Omit<NewRow, AddedLater>, Partial<Pick<NewRow, AddedLater> & DelegationColumns> {
  readonly id: number;
  readonly quota_number?: number | null;
  readonly revoked_at?: number | null;
  readonly revoked_by?: string | null;
  readonly revocation_reason?: RevocationReason | null;
}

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
  crl_name: _crl,
  acme_order: _order,
  token_id,
  renewed_from,
  first_serial,
  first_issued_at,
  first_key_id: _firstKey,
  ancestor: _ancestor,
  proof_id: _proof,
  vouching: _vouching,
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
    ...(token_id && { token_id }),
    ...(renewed_from && { renewed_from }),
    ...(first_serial && { first_serial, first_issued_at: new Date(first_issued_at as number).toISOString() }),
    ...(revoked_at && {
      revoked_at: new Date(revoked_at).toISOString(),
      revoked_by: revoked_by as string,
      revocation_reason: revocation_reason as RevocationReason,
    }),
  };
}

/** `row` is a certificate's row, not a refusal's. */
export function recordedCertificateOf(row: Row): RecordedCertificate {
  const { authority, caller, method, first_serial } = row;
  return {
    authority,
    caller,
    method,
    pem: row.certificate as string,
    protocol: row.protocol ?? undefined,
    issuer: row.issuer ?? undefined,
    issuedAt: row.decided_at,
    expiresAt: row.expires_at,
    validHours: row.valid_hours ?? undefined,
    revokedAt: row.revoked_at ?? undefined,
    revocationReason: row.revocation_reason ?? undefined,
    first: first_serial
      ? { serial: first_serial, issuedAt: row.first_issued_at as number, keyId: row.first_key_id as string }
      : undefined,
    vouching: row.vouching ? JSON.parse(row.vouching) : undefined,
  };
}

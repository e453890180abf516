import type { RevocationReason } from "../../src/issue/index.ts";
import type { Report } from "../../src/validator-api/index.ts";
import type { NewRow, Protocol } from "./decision.ts";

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

type AddedLater = "valid_hours" | "protocol" | "issuer" | "key_id" | "crl_name" | "acme_order";

/** A stored decision. A row in the archive, or in a ledger that is only being read, may lack the later columns. */
export interface Row extends Omit<NewRow, AddedLater>, Partial<Pick<NewRow, AddedLater>> {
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

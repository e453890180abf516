import type { Vouching } from "../../src/authentication/index.ts";
import { shorten, toPem } from "../../src/base/index.ts";
import type { Csr } from "../../src/csr/index.ts";
import type { IssuedCertificate } from "../../src/issue/index.ts";
import { readClaim } from "../../src/names/index.ts";
import type { Caller, Finding, Report } from "../../src/validator-api/index.ts";
import type { AcmeOrder } from "./acme-store.ts";

/** How a certificate was asked for, if not at /v1/sign. `serve` is the TLS certificate that `kedge serve` issues to itself. */
export type Protocol = "acme" | "est" | "serve" | "token" | "renewal";

/** The certificate with which a series of renewals began. Each renewal's row repeats this, since that certificate's row is pruned. */
export interface FirstCertificate {
  readonly serial: string;
  readonly issuedAt: number;
  /** Its `keyFingerprint`. */
  readonly keyId: string;
}

export interface Renewal {
  /** The serial and the `keyFingerprint` of the certificate that is being renewed. */
  readonly serial: string;
  readonly keyId: string;
  readonly first: FirstCertificate;
  /** The hash of the proof, which gives one certificate. A TLS handshake cannot be replayed, so it has no such hash. */
  readonly proofId: string | undefined;
}

export interface Decision {
  /** The default is the time at which the decision is recorded. */
  readonly decidedAt?: number;
  readonly requestId: string;
  readonly authority: string;
  readonly policyHash: string;
  readonly caller: Caller;
  /** The names of the claims to keep. */
  readonly claimsRead: readonly string[];
  /** The authentication method that accepted the caller. */
  readonly method: string;
  readonly address: string | undefined;
  /** The validity that was asked for, if any was. */
  readonly validHours: number | undefined;
  readonly protocol: Protocol | undefined;
  readonly report: Report;
  /** Absent for an ACME order, or if the input could not be read. Such input is never stored: it may be a private key. */
  readonly csr: Csr | undefined;
  readonly names: readonly string[];
  readonly certificate: IssuedCertificate | undefined;
  /** For a certificate: its CA's `issuerId`, and its `keyFingerprint`. */
  readonly issuer?: string | undefined;
  readonly keyId?: string | undefined;
  /** For a certificate: the name under which its CA serves a CRL, or an empty string if the CA serves none. */
  readonly crlName?: string | undefined;
  /** The ACME order that this certificate finalizes. */
  readonly order?: Pick<AcmeOrder, "account" | "id"> | undefined;
  /** The id of the enrolment token that was the credential. A certificate spends that token, and a refusal does not. */
  readonly tokenId?: string | undefined;
  /** This is present if a certificate was the credential. */
  readonly renewal?: Renewal | undefined;
  /** For an identity provider's caller whose certificate may be renewed. */
  readonly vouching?: Vouching | undefined;
  /** How many decisions with this outcome the caller may have in an hour. */
  readonly limit?: number | undefined;
}

/** A decision as the ledger stores it. Times are in milliseconds since 1970, and lists and objects are JSON. */
export interface NewRow {
  readonly request_id: string;
  readonly authority: string;
  readonly outcome: "issued" | "refused";
  readonly decided_at: number;
  /** For a refusal this is `decided_at`, so that both outcomes are searched and pruned in the same order. */
  readonly expires_at: number;
  readonly serial: string | null;
  readonly caller: string;
  readonly caller_groups: string;
  readonly claims: string;
  readonly method: string;
  readonly address: string | null;
  readonly policy_hash: string;
  readonly names: string;
  readonly csr: string | null;
  readonly certificate: string | null;
  readonly report: string | null;
  readonly valid_hours: number | null;
  readonly protocol: Protocol | null;
  readonly issuer: string | null;
  readonly key_id: string | null;
  readonly crl_name: string | null;
  readonly acme_order: string | null;
}

/** The columns that only enrolment tokens and renewals need. */
export interface DelegationColumns {
  readonly token_id: string | null;
  readonly renewed_from: string | null;
  /** The nearest certificate in the ledger that this certificate descends from. It changes when that row is pruned. */
  readonly ancestor: string | null;
  readonly proof_id: string | null;
  readonly first_serial: string | null;
  readonly first_issued_at: number | null;
  readonly first_key_id: string | null;
  readonly vouching: string | null;
}

// A row may hold only 2 MB in D1, and a CSR with a thousand bad names must still be recorded and refused.
const MAX_REPORT_CHARACTERS = 200_000;
const FINDINGS_KEPT = 20;

function storedReport(report: Report): string {
  const whole = JSON.stringify(report);
  if (whole.length <= MAX_REPORT_CHARACTERS) return whole;
  const abridge = (findings: readonly Finding[]): Finding[] =>
    findings.slice(0, FINDINGS_KEPT).map(({ code, message }) => ({ code, message: shorten(message, 300) }));
  const results = report.results.map((result) => ({ ...result, findings: abridge(result.findings) }));
  return JSON.stringify({ ...report, results, warnings: abridge(report.warnings), abridged: true });
}

export function rowOf(decision: Decision): NewRow {
  const { caller, method, report, csr, names, certificate, order, decidedAt: now = Date.now() } = decision;
  // A claim that the token lacked is kept as null, so that a replay can tell it from a claim that was not kept.
  const claims = decision.claimsRead.map((name) => [name, readClaim(caller.claims, name) ?? null]);
  return {
    request_id: decision.requestId,
    authority: decision.authority,
    outcome: certificate ? "issued" : "refused",
    decided_at: now,
    expires_at: certificate?.notAfter.getTime() ?? now,
    serial: certificate?.serial ?? null,
    caller: caller.username,
    caller_groups: JSON.stringify(caller.groups),
    claims: JSON.stringify(Object.fromEntries(claims)),
    method,
    address: decision.address ?? null,
    policy_hash: decision.policyHash,
    names: JSON.stringify(names),
    csr: csr ? toPem("CERTIFICATE REQUEST", csr.der) : null,
    certificate: certificate?.pem ?? null,
    report: certificate ? null : storedReport(report),
    valid_hours: decision.validHours ?? null,
    protocol: decision.protocol ?? null,
    issuer: decision.issuer ?? null,
    key_id: decision.keyId ?? null,
    crl_name: decision.crlName ?? null,
    acme_order: certificate && order ? `${order.account}.${order.id}` : null,
  };
}

/** Undefined for an ordinary decision, in which all of these columns are null. */
export function delegationColumnsOf({
  certificate,
  tokenId,
  renewal,
  vouching,
}: Decision): DelegationColumns | undefined {
  if (!tokenId && !renewal && !vouching) return undefined;
  const granted = certificate && renewal;
  return {
    token_id: tokenId ?? null,
    renewed_from: renewal?.serial ?? null,
    ancestor: granted?.serial ?? null,
    proof_id: granted?.proofId ?? null,
    first_serial: granted?.first.serial ?? null,
    first_issued_at: granted?.first.issuedAt ?? null,
    first_key_id: granted?.first.keyId ?? null,
    vouching: vouching ? JSON.stringify(vouching) : null,
  };
}

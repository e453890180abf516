import { shorten, toPem } from "../../src/base/index.ts";
import type { Csr } from "../../src/csr/index.ts";
import type { IssuedCertificate } from "../../src/issue/index.ts";
import { readClaim } from "../../src/names/index.ts";
import type { Caller, Finding, Report } from "../../src/validator-api/index.ts";

/** Other than Kedge's own API. `serve` is the TLS certificate that `kedge serve` issues to itself. */
export type Protocol = "acme" | "est" | "serve";

export interface Decision {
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
  /** How many with this outcome the caller may have in an hour. */
  readonly limit?: number | undefined;
}

/** A decision as it goes to the database. */
export interface NewRow {
  readonly requestId: string;
  readonly hasLimit: boolean;
  /** One JSON list, in the order of `FIELDS`. */
  readonly json: string;
}

/** The last is no column. */
export const FIELDS = `request_id authority outcome decided_at expires_at serial caller caller_groups claims method
  address policy_hash names csr certificate report valid_hours protocol issuer key_id most`.split(/\s+/);

// A D1 row holds 2 MB, and a CSR with a thousand bad names must still get its 400.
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
  const { caller, method, report, csr, names, certificate } = decision;
  const now = Date.now();
  // A claim that the token lacked is kept as null, so that a replay can tell it from one that was not kept.
  const claims = decision.claimsRead.map((name) => [name, readClaim(caller.claims, name) ?? null]);
  const json = JSON.stringify([
    decision.requestId,
    decision.authority,
    certificate ? "issued" : "refused",
    now,
    certificate?.notAfter.getTime() ?? now,
    certificate?.serial ?? null,
    caller.username,
    JSON.stringify(caller.groups),
    JSON.stringify(Object.fromEntries(claims)),
    method,
    decision.address ?? null,
    decision.policyHash,
    JSON.stringify(names),
    csr ? toPem("CERTIFICATE REQUEST", csr.der) : null,
    certificate?.pem ?? null,
    certificate ? null : storedReport(report),
    decision.validHours ?? null,
    decision.protocol ?? null,
    decision.issuer ?? null,
    decision.keyId ?? null,
    decision.limit ?? null,
  ]);
  return { requestId: decision.requestId, hasLimit: decision.limit !== undefined, json };
}

import { shorten, toPem } from "../src/base/index.ts";
import type { Csr } from "../src/csr/index.ts";
import type { IssuedCertificate } from "../src/issue/index.ts";
import type { Caller, Finding, Report } from "../src/kit/index.ts";
import { readClaim } from "../src/names/index.ts";
import type { Database } from "./database.ts";
import { query } from "./query.ts";
import { retrying } from "./retry.ts";

/** Other than Kedge's own API. */
export type Protocol = "acme" | "est";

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
}

// A D1 row holds 2 MB, and a CSR with a thousand bad names must still get its 400.
const MOST_REPORT_CHARACTERS = 200_000;
const FINDINGS_KEPT = 20;

function storedReport(report: Report): string {
  const whole = JSON.stringify(report);
  if (whole.length <= MOST_REPORT_CHARACTERS) return whole;
  const abridge = (findings: readonly Finding[]): Finding[] =>
    findings.slice(0, FINDINGS_KEPT).map(({ code, message }) => ({ code, message: shorten(message, 300) }));
  const results = report.results.map((result) => ({ ...result, findings: abridge(result.findings) }));
  return JSON.stringify({ ...report, results, warnings: abridge(report.warnings), abridged: true });
}

/** A decision as one JSON list, in the order of `COLUMNS`. */
export function rowOf(decision: Decision): string {
  const { caller, method, report, csr, names, certificate } = decision;
  const now = Date.now();
  // A claim that the token lacked is kept as null, so that a replay can tell it from one that was not kept.
  const claims = decision.claimsRead.map((name) => [name, readClaim(caller.claims, name) ?? null]);
  return JSON.stringify([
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
  ]);
}

const COLUMNS = `request_id, authority, outcome, decided_at, expires_at, serial, caller, caller_groups, claims, method,
  address, policy_hash, names, csr, certificate, report, valid_hours, protocol`;

// It may run twice for a row, since a write whose reply was lost is made again. A refusal has no serial to tell it by.
const INSERT = `INSERT INTO decisions (${COLUMNS})
SELECT ${COLUMNS.split(",").map((_, index) => `value ->> ${index}`)} FROM json_each(?)
WHERE value ->> 2 = 'issued' OR NOT EXISTS (SELECT 1 FROM decisions INDEXED BY decisions_by_expiry
  WHERE authority = value ->> 1 AND outcome = 'refused' AND expires_at = value ->> 4 AND request_id = value ->> 0)
ON CONFLICT (serial) WHERE serial IS NOT NULL DO NOTHING`;

/** All or none, in one statement. */
export async function insertRows(database: Database, rows: readonly string[]): Promise<void> {
  await retrying(() => query(database, INSERT, [`[${rows}]`]));
}

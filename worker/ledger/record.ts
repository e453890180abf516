import {
  type Csr,
  type Finding,
  type IssuedCertificate,
  type Report,
  readClaim,
  shorten,
  toPem,
} from "../../src/internal.ts";
import type { Identity } from "../auth/authenticate.ts";
import type { Exchange } from "../exchange.ts";
import type { ReadyAuthority } from "../service.ts";
import type { Database } from "./database.ts";
import { query } from "./migrations.ts";
import { searchKey } from "./search.ts";

export interface Decision {
  readonly identity: Identity;
  readonly report: Report;
  /** Absent if the input could not be read. Such input is never stored: it may be a private key. */
  readonly csr: Csr | undefined;
  readonly names: readonly string[];
  readonly certificate: IssuedCertificate | undefined;
}

const INSERT = `INSERT INTO decisions (request_id, authority, outcome, decided_at, expires_at, serial, caller,
  caller_groups, claims, method, address, policy_hash, names, csr, certificate, report)
  VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`;

// A D1 row holds 2 MB, and a request with a thousand bad names must still get its 400.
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

export function namesOf(csr: Csr | undefined): string[] {
  const names = new Set<string>();
  for (const name of csr?.commonNames ?? []) names.add(searchKey(name));
  // The parser has already put DNS names and addresses into this form.
  for (const { type, value } of csr?.san ?? []) names.add(type === "dns" || type === "ip" ? value : searchKey(value));
  return [...names];
}

export async function recordDecision(
  database: Database,
  exchange: Exchange,
  authority: ReadyAuthority,
  { identity, report, csr, names, certificate }: Decision,
): Promise<void> {
  const { caller, method } = identity;
  const now = Date.now();
  // A claim that the token lacked is kept as null, so that a replay can tell it from one that was not kept.
  const claims = authority.claimsRead.map((name) => [name, readClaim(caller.claims, name) ?? null]);
  await query(database, INSERT, [
    exchange.id,
    authority.name,
    certificate ? "issued" : "refused",
    now,
    certificate?.notAfter.getTime() ?? now,
    certificate?.serial ?? null,
    caller.username,
    JSON.stringify(caller.groups),
    JSON.stringify(Object.fromEntries(claims)),
    method,
    exchange.address ?? null,
    authority.policyHash,
    JSON.stringify(names),
    csr ? toPem("CERTIFICATE REQUEST", csr.der) : null,
    certificate?.pem ?? null,
    certificate ? null : storedReport(report),
  ]);
}

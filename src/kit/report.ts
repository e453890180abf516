import { printable } from "../base/index.ts";

export interface Finding {
  /** Stable, for programs. */
  readonly code: string;
  /** Where in the CSR: `san[1]`, `subject.CN`, `publicKey`, `keyUsage` and so on. */
  readonly field?: string;
  /** What was found there. It is the requester's text, so escape it before showing it. */
  readonly value?: string;
  readonly message: string;
  readonly fix?: string;
}

export interface ValidatorResult {
  readonly validator: string;
  readonly status: "pass" | "fail" | "deferred";
  readonly findings: readonly Finding[];
}

export interface Report {
  /** `incomplete`: nothing failed, but something is deferred. Only `pass` is signed. */
  readonly verdict: "pass" | "fail" | "incomplete";
  readonly results: readonly ValidatorResult[];
  readonly warnings: readonly Finding[];
}

/** Messages quote the CSR, so they are made safe to print once, here, for every reader. */
export function cleanFinding({ code, field, value, message, fix }: Finding): Finding {
  return {
    code,
    ...(field !== undefined && { field: String(field) }),
    ...(value !== undefined && { value: String(value) }),
    message: printable(message),
    ...(fix !== undefined && { fix: printable(String(fix)) }),
  };
}

export function resultOf(validator: string, findings: readonly Finding[]): ValidatorResult {
  if (findings.length === 0) return { validator, status: "pass", findings: [] };
  return { validator, status: "fail", findings: findings.map(cleanFinding) };
}

export function reportOf(results: readonly ValidatorResult[], warnings: readonly Finding[]): Report {
  const failed = results.some(({ status }) => status === "fail");
  const verdict = failed ? "fail" : results.every(({ status }) => status === "pass") ? "pass" : "incomplete";
  return { verdict, results, warnings: warnings.map(cleanFinding) };
}

export function failedValidators(report: Report): string[] {
  return report.results.filter(({ status }) => status === "fail").map(({ validator }) => validator);
}

export function failedFindings(results: readonly ValidatorResult[]): Finding[] {
  return results.flatMap(({ status, findings }) => (status === "fail" ? findings : []));
}

/** Where the findings point, each both as `field` and as `field=value`. */
export function placesOf(findings: readonly Finding[]): Set<string | undefined> {
  return new Set(findings.flatMap(({ field, value }) => [field, `${field}=${value}`]));
}

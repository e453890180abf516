import { countOf, LIMITS, printable, shorten } from "../base/index.ts";

export interface Finding {
  /** A code for programs to match on. Codes stay the same between releases. */
  readonly code: string;
  /** Where in the CSR: `san[1]`, `subject.CN`, `publicKey`, `keyUsage` and so on. */
  readonly field?: string;
  /** The value of that field. The requester controls this text, so escape it before showing it. */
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
  /** `incomplete` means that nothing failed but a validator was deferred. A CSR is signed only on `pass`. */
  readonly verdict: "pass" | "fail" | "incomplete";
  readonly results: readonly ValidatorResult[];
  readonly warnings: readonly Finding[];
}

/** Messages quote the CSR, so they are truncated and made safe to print here, before anything displays them. */
function cleanFinding({ code, field, value, message, fix }: Finding): Finding {
  const bounded = (text: string): string => shorten(String(text), LIMITS.findingCharacters);
  return {
    code,
    ...(field !== undefined && { field: String(field) }),
    ...(value !== undefined && { value: bounded(value) }),
    message: printable(bounded(message)),
    ...(fix !== undefined && { fix: printable(bounded(fix)) }),
  };
}

export function cleanFindings(findings: readonly Finding[]): Finding[] {
  const cleaned = findings.slice(0, LIMITS.findings).map(cleanFinding);
  const more = findings.length - cleaned.length;
  if (more > 0)
    cleaned.push({ code: "more_findings", message: `${countOf(more, "further finding")} did not fit in this report` });
  return cleaned;
}

export function resultOf(validator: string, findings: readonly Finding[]): ValidatorResult {
  if (findings.length === 0) return { validator, status: "pass", findings: [] };
  return { validator, status: "fail", findings: cleanFindings(findings) };
}

export function reportOf(results: readonly ValidatorResult[], warnings: readonly Finding[]): Report {
  const failed = results.some(({ status }) => status === "fail");
  const verdict = failed ? "fail" : results.every(({ status }) => status === "pass") ? "pass" : "incomplete";
  return { verdict, results, warnings: cleanFindings(warnings) };
}

export function failedValidators(report: Report): string[] {
  return report.results.filter(({ status }) => status === "fail").map(({ validator }) => validator);
}

export function failedFindings(results: readonly ValidatorResult[]): Finding[] {
  return results.flatMap(({ status, findings }) => (status === "fail" ? findings : []));
}

/** Returns the fields that the findings refer to, each both as `field` and as `field=value`. */
export function placesOf(findings: readonly Finding[]): Set<string | undefined> {
  return new Set(findings.flatMap(({ field, value }) => [field, `${field}=${value}`]));
}

// Compares the Worker's answer with what a case expects.

import { searchKey } from "../../server/ledger/index.ts";
import type { NameSpec } from "../../src/analysis/advice/index.ts";
import { HOUR } from "../../src/base/index.ts";
import { BACKDATE_MILLISECONDS } from "../../src/issue/index.ts";
import { alternativeNamesOf, failedFindings, type Report } from "../../src/validator-api/index.ts";
import { ExtKeyUsageOid, nameOf, readPemCertificate } from "../../src/x509/index.ts";
import type { Expectation, ExpectedCertificate } from "./schema.ts";

export type Answer = { readonly report: Report } | { readonly pem: string };

/** Describes a certificate with the keys that an expectation uses. */
export function describeCertificate(pem: string): Required<ExpectedCertificate> {
  const { san, keyUsage, extKeyUsage, notBefore, notAfter } = readPemCertificate(pem);
  return {
    san: alternativeNamesOf({ san }).map(({ type, value }) => ({ type, value }) as NameSpec),
    key_usage: keyUsage,
    ext_key_usage: extKeyUsage,
    valid_hours: (notAfter - notBefore - BACKDATE_MILLISECONDS) / HOUR,
  };
}

/** Returns one line for each expected property of a certificate, in a form that does not depend on order or spelling. */
export function certificateLines({ san, key_usage, ext_key_usage, valid_hours }: ExpectedCertificate): string[] {
  const sorted = (items: readonly string[]): string => [...new Set(items)].sort().join(", ") || "none";
  const shown = ({ type, value }: NameSpec): string =>
    `${type}:${type === "dns" || type === "ip" ? searchKey(value) : value}`;
  return [
    san && `san ${sorted(san.map(shown))}`,
    key_usage && `key_usage ${sorted(key_usage)}`,
    ext_key_usage && `ext_key_usage ${sorted(ext_key_usage.map((oid) => nameOf(ExtKeyUsageOid, oid)))}`,
    valid_hours !== undefined && `valid_hours ${Number(valid_hours.toFixed(2))}`,
  ].filter((line) => typeof line === "string");
}

/** A crash is not the refusal that a test means. Nor is a file that is no CSR, unless the test names `parse`. */
function meetsRefusal(
  { fail, codes = [] }: { fail?: string[] | undefined; codes?: string[] | undefined },
  { results }: Report,
): boolean {
  const refusers = results.filter(
    ({ validator, status, findings }) =>
      status === "fail" &&
      (fail ? fail.includes(validator) : validator !== "parse") &&
      !findings.some(({ code }) => code === "validator_error"),
  );
  const reported = failedFindings(refusers).map(({ code }) => code);
  return refusers.length >= (fail ? new Set(fail).size : 1) && codes.every((code) => reported.includes(code));
}

export function meets(expected: Expectation, answer: Answer): boolean {
  if (expected === "pass") return "pem" in answer;
  if (expected === "fail" || !("certificate" in expected))
    return "report" in answer && meetsRefusal(expected === "fail" ? {} : expected, answer.report);
  const actual = "pem" in answer ? certificateLines(describeCertificate(answer.pem)) : undefined;
  return actual !== undefined && certificateLines(expected.certificate).every((line) => actual.includes(line));
}

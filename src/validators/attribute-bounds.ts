// Checks subject attributes against the lengths and characters of RFC 5280 appendix A.1. The CN is checked separately,
// in standards-compliance.ts.

import { shorten } from "../base/index.ts";
import type { Finding } from "../validator-api/index.ts";
import type { SubjectAttribute } from "../x509/index.ts";

const MAX_LENGTHS: Readonly<Record<string, number>> = {
  O: 64,
  OU: 64,
  title: 64,
  serialNumber: 64,
  L: 128,
  ST: 128,
  pseudonym: 128,
  emailAddress: 255,
};
const DEFAULT_MAX_LENGTH = 32_768;
const PRINTABLE = { form: /^[A-Za-z0-9 '()+,./:=?-]*$/, expected: "only letters, digits, spaces and '()+,-./:=?" };
const ASCII = { form: /^\p{ASCII}*$/u, expected: "only ASCII" };
const FORMS: Readonly<Record<string, typeof ASCII>> = {
  C: { form: /^[A-Za-z]{2}$/, expected: "a country's two-letter code, such as DE" },
  serialNumber: PRINTABLE,
  dnQualifier: PRINTABLE,
  emailAddress: ASCII,
  DC: ASCII,
};

export function attributeFinding({ type, value }: SubjectAttribute): Finding | undefined {
  if (type === "CN") return undefined;
  const maxLength = MAX_LENGTHS[type] ?? DEFAULT_MAX_LENGTH;
  const rule = FORMS[type];
  const hasBadLength = value === "" || (value.length > maxLength && [...value].length > maxLength);
  const expected = rule && !rule.form.test(value) ? rule.expected : hasBadLength && `1 to ${maxLength} characters`;
  if (!expected) return undefined;
  return {
    code: "bad_attribute",
    field: `subject.${type}`,
    value,
    message: `${type}=${shorten(value)} is not ${expected} (RFC 5280 appendix A.1)`,
    fix: `Correct it, or leave ${type} out`,
  };
}

// The syntax that standards_compliance requires of each type of name.

import { shorten } from "../base/index.ts";
import { looksNumeric, normalizeHost, parseAddress } from "../names/index.ts";
import { isALabel } from "./a-label.ts";

export interface Violation {
  readonly code: string;
  /** The rest of a sentence that starts with the name. It cites the standard that the name violates. */
  readonly problem: string;
  readonly fix: string;
}

/** A test for one DNS label. If it is undefined, RFC 1123's rule applies. */
export type LabelRule = ((label: string) => boolean) | undefined;

const RFC_1123_LABEL = /^[a-z0-9](?:[a-z0-9-]*[a-z0-9])?$/;
// This fast path accepts nearly every real name. Other names are checked label by label, to say what is wrong.
const USUAL_HOST = /^(?:(?!-)[a-z0-9-]{1,63}(?<!-)\.)+[a-z]{1,63}$/;
const ATOMS = /^[\w!#$%&'*+/=?^`{|}~.-]{1,64}$/;
const QUOTED = /^"(?:[ !#-[\]-~]|\\[ -~]){1,62}"$/;
const URI_PARTS =
  /^[a-z][a-z0-9+.-]*:(?=.)(?:\/\/(?:[^/?#@[\]]*@)?(\[[^\]]*\]|[^/?#:@[\]]*)(?::\d*)?(?=[/?#]|$)|(?!\/\/))[^#[\]]*(?:#[^#[\]]*)?$/i;
const NOT_URI_TEXT = /[^\w.~:/?#[\]@!$&'()*+,;=%-]|%(?![0-9a-f]{2})/i;

function labelViolation(label: string, rule: LabelRule): Violation | undefined {
  if (label === "") {
    return { code: "empty_label", problem: "has an empty label (RFC 1034 section 3.1)", fix: "Remove the stray dot" };
  }
  if (label.length > 63) {
    const problem = `has a label of ${label.length} characters, over 63 (RFC 1035 section 2.3.4)`;
    return { code: "label_too_long", problem, fix: "Shorten it" };
  }
  if (label.includes("*")) {
    const problem = "has a * that is not the whole left-most label of a DNS name (RFC 9525 section 6.3)";
    return { code: "misplaced_wildcard", problem, fix: "Use the form *.example.com, or name each host" };
  }
  if (label.startsWith("xn--") && !isALabel(label)) {
    const problem = `has the label "${label}", which is not the xn-- form of a valid Unicode label (RFC 5890 section 2.3.2.1)`;
    return { code: "bad_a_label", problem, fix: "Convert the Unicode name with an IDNA2008 tool, such as idn2" };
  }
  if (rule ? rule(label) : RFC_1123_LABEL.test(label)) return undefined;
  return {
    code: "bad_label",
    problem: `has the label "${shorten(label)}", which ${rule ? "does not match the policy's label_re" : "is not valid in a host name"} (RFC 1123 section 2.1)`,
    fix: rule ? "Use a label that matches it" : "Use only letters, digits and hyphens, with no hyphen first or last",
  };
}

/** Checks a host name, which must already be normalised. */
export function hostViolation(name: string, rule: LabelRule, mayBeWildcard: boolean): Violation | undefined {
  if (name.length > 253) {
    const problem = `has ${name.length} characters, over 253 (RFC 1035 section 2.3.4)`;
    return { code: "name_too_long", problem, fix: "Shorten it" };
  }
  if (!rule && USUAL_HOST.test(name) && !name.includes("xn--")) return undefined;
  if (looksNumeric(name)) {
    const problem = "ends in a number, so it is no host name (RFC 1123 section 2.1)";
    return { code: "numeric_host_name", problem, fix: "Ask for an address as an IP name, in plain dotted decimal" };
  }
  for (const label of (mayBeWildcard && name.startsWith("*.") ? name.slice(2) : name).split(".")) {
    const violation = labelViolation(label, rule);
    if (violation) return violation;
  }
  return undefined;
}

export function emailViolation(email: string, rule: LabelRule): Violation | undefined {
  const at = email.lastIndexOf("@");
  const mailbox = email.slice(0, Math.max(at, 0));
  if (QUOTED.test(mailbox) || (ATOMS.test(mailbox) && !/^\.|\.\.|\.$/.test(mailbox))) {
    return hostViolation(normalizeHost(email.slice(at + 1)), rule, false);
  }
  const problem = "is not an email address (RFC 5280 section 4.2.1.6, RFC 5321 section 4.1.2)";
  return { code: "bad_email", problem, fix: "Use the form name@example.com" };
}

export function uriViolation(uri: string, rule: LabelRule): Violation | undefined {
  const parts = NOT_URI_TEXT.test(uri) ? null : URI_PARTS.exec(uri);
  const host = parts?.[1];
  if (!parts || host === "") {
    const problem = "is not an absolute URI, or lacks its host (RFC 5280 section 4.2.1.6, RFC 3986 section 3)";
    return { code: "bad_uri", problem, fix: "Use a form such as spiffe://example.com/path" };
  }
  if (host === undefined || parseAddress(host.replace(/^\[(.*:.*)\]$/, "$1"))) return undefined;
  return hostViolation(normalizeHost(host), rule, false);
}

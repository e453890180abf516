// These checks run under every policy. They refuse a CSR from which no sound certificate can be made.
import { checkFraming, DerError, readDer } from "../asn1/index.ts";
import { listOf, toBinary } from "../base/index.ts";
import type { Csr } from "../csr/index.ts";
import {
  aboutExtension,
  aboutName,
  alternativeNamesOf,
  type Finding,
  findingsOf,
  type Issuer,
  repeatedExtensions,
} from "../validator-api/index.ts";
import { comparableName, type Extension, formatName } from "../x509/index.ts";
import { caUsageFindings, constraintFindings, showUsages } from "./ca-limits.ts";
import type { Draft } from "./draft.ts";
import { unreadableFindings } from "./unreadable.ts";

// This is \p{Cc} written as ranges, because Unicode property escapes are slow to compile.
const CONTROL = /[^ -~\xa0-\uffff]/;
// An extension's value is nested this deep in a CSR, which counts towards the limit on DER nesting.
const EXTENSION_DEPTH = 9;

function malformedCopy({ oid, value }: Extension): Finding | undefined {
  try {
    const reader = readDer(toBinary(value));
    checkFraming(reader.any("its value"), EXTENSION_DEPTH);
    reader.finish();
    return undefined;
  } catch (error) {
    if (!(error instanceof DerError)) throw error;
    return aboutExtension(oid, "malformed_extension", `would be copied, but ${error.message}`, "Remove it");
  }
}

function extensionFindings(csr: Csr, { copied, dropped }: Draft): Finding[] {
  const fix = "Remove it, or ask the operator to list it in copy_extensions";
  const critical = findingsOf(dropped, ({ oid, critical }) =>
    critical
      ? aboutExtension(oid, "unknown_critical_extension", "is critical, and this CA would drop it", fix)
      : undefined,
  );
  return repeatedExtensions(csr).concat(critical, findingsOf(copied, malformedCopy));
}

/** A NUL or a line end makes clients read a shorter name than the one that was validated. */
function nameFindings(csr: Csr): Finding[] {
  if (csr.san.length === 0 && csr.subject.every(({ value }) => value.trim() === "")) {
    const message = "The CSR has neither a subject nor a SAN";
    return [
      { code: "no_name", field: "subject", message, fix: "Add a name, as in subjectAltName=DNS:api.example.com" },
    ];
  }
  const problem = "holds a control character, which clients read in different ways";
  return findingsOf(csr.subject, ({ type, value }) =>
    CONTROL.test(value)
      ? aboutName({ field: `subject.${type}`, value }, "control_character", problem, "Remove it")
      : undefined,
  ).concat(
    findingsOf(alternativeNamesOf(csr), (name) => {
      if (CONTROL.test(name.value)) return aboutName(name, "control_character", problem, "Remove it");
      const endsInDot = (name.type === "dns" || name.type === "email") && name.value.endsWith(".");
      return name.value === "" || endsInDot
        ? aboutName(name, "empty_name", "is empty, or ends in two dots", "Remove it")
        : undefined;
    }),
  );
}

/** Refuses a certificate that would be left with no usage, because clients would accept it for every usage. */
function usageFindings(csr: Csr, draft: Draft, issuer: Issuer | undefined): Finding[] {
  return findingsOf(["keyUsage", "extKeyUsage"] as const, (field) => {
    if (draft[field].length > 0) return undefined;
    if (csr[field].length > 0) {
      const message = `The ${csr.publicKey.name} key cannot serve ${listOf(csr.keyUsage, "or")}, so no key usage is left`;
      return { code: "no_usage", field, message, fix: "Request digitalSignature" };
    }
    const limit = field === "extKeyUsage" && issuer?.limits?.find(({ ext_key_usage }) => ext_key_usage);
    const who = limit ? `and the CA "${limit.ca}" together allow` : "allows";
    const message = `The CSR has no ${field}, and the policy ${who} none of the usual ones`;
    const fix = limit
      ? `The CA's are ${showUsages(limit.ext_key_usage ?? [])}. Request one that the policy allows`
      : "Request one that the policy allows";
    return { code: "no_usage", field, message, fix };
  });
}

/** Clients compare names without regard to case or spacing, and some fold Unicode too. */
function isSameName(one: string, other: string): boolean {
  const [left, right] = [one.replace(/\s+/g, ""), other.replace(/\s+/g, "")];
  // Comparing lengths settles most cases. It also avoids normalising a long name, which takes quadratic time.
  if (/^[!-~]*$/.test(left + right) ? left.length !== right.length : left.length > 4 * right.length) return false;
  const folded = (name: string): string => comparableName(name.normalize("NFKC").toLowerCase()).join();
  return folded(one) === folded(other);
}

/** Runs the checks that depend on which CA signs. */
export function issuerFindings(csr: Csr, issuer: Issuer): Finding[] {
  const findings = issuer.limits
    ? constraintFindings(csr, issuer.limits).concat(caUsageFindings(csr.extKeyUsage, issuer.limits))
    : [];
  if (isSameName(formatName(csr.subject), issuer.subject)) {
    const message = "The subject is the CA's own, so clients would take the certificate for a self-issued one";
    findings.push({ code: "subject_is_issuer", field: "subject", message, fix: "Use another subject" });
  }
  if (csr.isCa && !issuer.may_issue_ca) {
    const message = "The signing CA's path length allows no CA below it";
    findings.push({
      code: "path_length_exceeded",
      field: "basicConstraints",
      message,
      fix: "Ask a CA higher in the chain",
    });
  }
  return findings;
}

function subordinateFindings(csr: Csr, draft: Draft): Finding[] {
  const findings: Finding[] = [];
  if (csr.subject.length === 0) {
    findings.push({ code: "no_name", field: "subject", message: "A CA must have a subject", fix: "Add a CN" });
  }
  if (!draft.keyUsage.includes("keyCertSign")) {
    const message = "A CA without the key usage keyCertSign could sign nothing";
    findings.push({
      code: "no_usage",
      field: "keyUsage",
      message,
      fix: "Request keyCertSign, under a policy that allows it",
    });
  }
  return findings;
}

export function issuableFindings(csr: Csr, draft: Draft, issuer: Issuer | undefined): Finding[] {
  return nameFindings(csr).concat(
    extensionFindings(csr, draft),
    unreadableFindings(csr),
    usageFindings(csr, draft, issuer),
    issuer ? issuerFindings(csr, issuer) : [],
    csr.isCa ? subordinateFindings(csr, draft) : [],
  );
}

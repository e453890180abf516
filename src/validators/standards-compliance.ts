import { Budget, memoize } from "../base/index.ts";
import type { Csr } from "../csr/index.ts";
import { compileLabelPattern, looksNumeric, normalizeHost, parseAddress, parseLooseAddress } from "../names/index.ts";
import {
  aboutName,
  allNamesOf,
  defineValidator,
  type Finding,
  findingsOf,
  optional,
  parsed,
  type RequestedName,
  repeatedExtensions,
} from "../validator-api/index.ts";
import { type Extension, ExtensionOid, nameOf } from "../x509/index.ts";
import { attributeFinding } from "./attribute-bounds.ts";
import { emailViolation, hostViolation, type LabelRule, uriViolation, type Violation } from "./name-syntax.ts";
import { spiffeFindings } from "./spiffe.ts";

const BROKEN_HASHES: Readonly<Record<string, string>> = { MD5: "RFC 6151 section 2", "SHA-1": "RFC 6194 section 3" };

/**
 * A CN may be any text, such as "Build Agent". It is checked as a host name only if it has a dot or a `*`, and no
 * characters that a DNS name cannot have.
 */
function commonNameViolation(value: string, rule: LabelRule): Violation | undefined {
  if (value === "" || (value.length > 64 && [...value].length > 64)) {
    const problem = "is not the 1 to 64 characters that a CN may be (RFC 5280 appendix A.1)";
    return {
      code: "bad_common_name_length",
      problem,
      fix: "Leave the CN out, and give the name as a SAN",
    };
  }
  const name = normalizeHost(value);
  const isHost = /^[\w*.-]+$/.test(name) && /[.*]/.test(name) && !parseAddress(value);
  // A user name such as john.smith.2 is not a host name, and no client reads it as an IP address.
  const isIdentity = looksNumeric(name) && !/^[\d.]*$|\*/.test(name) && !parseLooseAddress(name);
  return isHost && !isIdentity ? hostViolation(name, rule, true) : undefined;
}

function nameViolation({ type, value }: RequestedName, rule: LabelRule): Violation | undefined {
  if (type === "dns") return hostViolation(value, rule, true);
  if (type === "cn") return commonNameViolation(value, rule);
  if (type === "email") return emailViolation(value, rule);
  return type === "uri" ? uriViolation(value, rule) : undefined;
}

/** If the extension is empty, returns the section of RFC 5280 that forbids that. */
function sectionForbiddingEmpty({ oid }: Extension, csr: Csr): string | undefined {
  if (oid === ExtensionOid.subjectAltName) return csr.san.every(({ added }) => added) ? "4.2.1.6" : undefined;
  if (oid === ExtensionOid.keyUsage) return csr.keyUsage.length === 0 ? "4.2.1.3" : undefined;
  return oid === ExtensionOid.extKeyUsage && csr.extKeyUsage.length === 0 ? "4.2.1.12" : undefined;
}

function extensionFinding(extension: Extension, csr: Csr): Finding | undefined {
  if (extension.oid === ExtensionOid.basicConstraints && csr.isCa && !extension.critical) {
    const message = "CA:TRUE must be marked critical (RFC 5280 section 4.2.1.9)";
    return {
      code: "ca_not_critical",
      field: "basicConstraints",
      message,
      fix: "Use basicConstraints=critical,CA:TRUE",
    };
  }
  const section = sectionForbiddingEmpty(extension, csr);
  if (!section) return undefined;
  const value = nameOf(ExtensionOid, extension.oid);
  const message = `The ${value} extension is empty (RFC 5280 section ${section})`;
  return { code: "empty_extension", field: "extensions", value, message, fix: "Fill it in, or leave it out" };
}

function hashFindings({ signatureAlgorithm: { name, hash = "" } }: Csr): Finding[] {
  const source = BROKEN_HASHES[hash];
  if (!source) return [];
  const message = `The CSR is signed with ${hash}, which is broken (${source})`;
  return [{ code: "weak_hash", field: "signature", value: name, message, fix: "Sign it with SHA-256 or better" }];
}

export const standardsCompliance = defineValidator({
  title: "Standards",
  description: "The CSR must follow RFC 5280 and the standards for names.",
  needs: [],
  parameters: {
    label_re: optional(
      "A regular expression that each whole label of a host name must match, ignoring case. The default is RFC 1123's rule.",
      parsed(compileLabelPattern),
    ),
  },
  validate({ csr, label_re }): Finding[] {
    const budget = new Budget();
    const rule = label_re && memoize((label: string) => label_re(label, budget));
    const names = allNamesOf(csr);
    return findingsOf(names, (name) => {
      const violation = nameViolation(name, rule);
      return violation && aboutName(name, violation.code, violation.problem, violation.fix);
    }).concat(
      findingsOf(csr.subject, attributeFinding),
      spiffeFindings(names, csr.isCa),
      repeatedExtensions(csr),
      findingsOf(csr.extensions, (extension) => extensionFinding(extension, csr)),
      hashFindings(csr),
    );
  },
  summarize: () => ["The subject and SANs must be well formed, and the CSR must not be signed with MD5 or SHA-1."],
});

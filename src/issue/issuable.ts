// Whether the signer can honour a CSR, under any policy.
import { checkFraming, DerError, readDer } from "../asn1/index.ts";
import { toBinary } from "../base/index.ts";
import type { Csr } from "../csr/index.ts";
import {
  aboutExtension,
  aboutName,
  alternativeNamesOf,
  type Finding,
  findingsOf,
  type Issuer,
  repeatedExtensions,
} from "../kit/index.ts";
import { type Extension, formatName } from "../x509/index.ts";
import type { Draft } from "./draft.ts";

// \p{Cc}, written out: Unicode properties are slow to compile.
const CONTROL = /[^ -~\xa0-\uffff]/;
// The depth of an extension's value within a CSR.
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

/** A certificate that lists no usage is good for every usage. */
function usageFindings(draft: Draft): Finding[] {
  return findingsOf(["keyUsage", "extKeyUsage"] as const, (field) => {
    if (draft[field].length > 0) return undefined;
    const message = `The CSR has no ${field}, and the policy allows none of the usual ones`;
    return { code: "no_usage", field, message, fix: "Request one that the policy allows" };
  });
}

function authorityFindings(csr: Csr, draft: Draft, issuer: Issuer | undefined): Finding[] {
  const findings: Finding[] = [];
  if (issuer && formatName(csr.subject).toLowerCase() === issuer.subject.toLowerCase()) {
    const message = "The subject is the CA's own, so clients would take the certificate for a self-issued one";
    findings.push({ code: "subject_is_issuer", field: "subject", message, fix: "Use another subject" });
  }
  if (!csr.isCa) return findings;
  if (issuer && !issuer.may_issue_ca) {
    const message = "The signing CA's path length allows no CA below it";
    findings.push({
      code: "path_length_exceeded",
      field: "basicConstraints",
      message,
      fix: "Ask a CA higher in the chain",
    });
  }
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
    usageFindings(draft),
    authorityFindings(csr, draft, issuer),
  );
}

export function droppedWarnings({ dropped }: Draft): Finding[] {
  const fix = "If it is needed, ask the operator to list it in copy_extensions";
  return findingsOf(dropped, ({ oid, critical }) =>
    critical ? undefined : aboutExtension(oid, "extension_dropped", "will be left out of the certificate", fix),
  );
}

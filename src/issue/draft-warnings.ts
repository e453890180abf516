// Where a certificate will differ from its CSR, or serve less than it seems to.

import { shorten } from "../base/index.ts";
import type { Csr } from "../csr/index.ts";
import { aboutExtension, type Finding, findingsOf } from "../validator-api/index.ts";
import { needsUtf8 } from "../x509/index.ts";
import { type Draft, USUAL_EXT_KEY_USAGE } from "./draft.ts";

function droppedExtensions({ dropped }: Draft): Finding[] {
  const fix = "If it is needed, ask the operator to list it in copy_extensions";
  return findingsOf(dropped, ({ oid, critical }) =>
    critical ? undefined : aboutExtension(oid, "extension_dropped", "will be left out of the certificate", fix),
  );
}

function keyUsageWarnings({ publicKey, isCa }: Csr, { keyUsage, unfitKeyUsage, extKeyUsage }: Draft): Finding[] {
  if (keyUsage.length === 0) return [];
  const field = "keyUsage";
  const warnings: Finding[] = unfitKeyUsage.map((value) => {
    const reason =
      value.endsWith("Only") && publicKey.type === "EC"
        ? "it needs keyAgreement, and excludes its opposite"
        : `the ${publicKey.name} key cannot serve it`;
    return { code: "usage_dropped", field, value, message: `The key usage ${value} will be left out, since ${reason}` };
  });
  if (!isCa && !keyUsage.includes("digitalSignature") && extKeyUsage.some((oid) => USUAL_EXT_KEY_USAGE.includes(oid))) {
    const message = "Without the key usage digitalSignature, clients will refuse this certificate for TLS 1.3 and mTLS";
    warnings.push({ code: "no_digital_signature", field, message, fix: "Request digitalSignature too" });
  }
  return warnings;
}

function reencodedAttributes({ subject }: Csr): Finding[] {
  return subject.filter(needsUtf8).map(({ type, value }) => ({
    code: "attribute_reencoded",
    field: `subject.${type}`,
    value,
    message: `${type}=${shorten(value)} will be encoded as a UTF8String, since Go cannot parse it as it is`,
  }));
}

/** With no subject the SANs are critical. Such a certificate is of use to Windows, so it is not refused. */
function unreadSans({ subject, san }: Csr): Finding[] {
  if (subject.length > 0 || san.length === 0 || san.some(({ type }) => ["dns", "ip", "email", "uri"].includes(type)))
    return [];
  const message = "With no subject, and no SAN of a type that it reads, Go will refuse this certificate";
  return [{ code: "subject_needed", field: "subject", message, fix: "Add a subject" }];
}

export function draftWarnings(csr: Csr, draft: Draft): Finding[] {
  return droppedExtensions(draft).concat(keyUsageWarnings(csr, draft), reencodedAttributes(csr), unreadSans(csr));
}

// Warns where a certificate will differ from its CSR, or where some clients will not accept it.

import { shorten } from "../base/index.ts";
import type { Csr } from "../csr/index.ts";
import { aboutExtension, type Finding, findingsOf, type Issuer } from "../validator-api/index.ts";
import { ExtKeyUsageOid, needsUtf8 } from "../x509/index.ts";
import { commonNameWarnings } from "./common-name-warnings.ts";
import { DEFAULT_EXT_KEY_USAGE, type Draft } from "./draft.ts";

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
  if (
    !isCa &&
    !keyUsage.includes("digitalSignature") &&
    extKeyUsage.some((oid) => DEFAULT_EXT_KEY_USAGE.includes(oid))
  ) {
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

/**
 * Without a subject the SAN extension is critical, and Go refuses it unless it holds a type of name that Go reads. This
 * is only a warning, because Windows can use such a certificate.
 */
function unsupportedSanWarnings({ subject, san }: Csr): Finding[] {
  if (subject.length > 0 || san.length === 0 || san.some(({ type }) => ["dns", "ip", "email", "uri"].includes(type)))
    return [];
  const message = "With no subject, and no SAN of a type that it reads, Go will refuse this certificate";
  return [{ code: "subject_needed", field: "subject", message, fix: "Add a subject" }];
}

/** RFC 9525 section 2 forbids clients to match a server's name against the CN. */
function missingSanWarnings({ san, isCa }: Csr, { extKeyUsage }: Draft): Finding[] {
  if (san.length > 0 || isCa || !extKeyUsage.includes(ExtKeyUsageOid.serverAuth)) return [];
  const message = "The certificate will have no SAN, so browsers and Go will refuse it as a server's certificate";
  const fix =
    "For a server, add a name as in subjectAltName=DNS:api.example.com. For a client, request only the extended key usage clientAuth";
  return [{ code: "no_san", field: "san", message, fix }];
}

export function draftWarnings(csr: Csr, draft: Draft, issuer: Issuer | undefined): Finding[] {
  return droppedExtensions(draft).concat(
    keyUsageWarnings(csr, draft),
    reencodedAttributes(csr),
    unsupportedSanWarnings(csr),
    missingSanWarnings(csr, draft),
    issuer?.limits ? commonNameWarnings(csr, draft, issuer.limits) : [],
  );
}

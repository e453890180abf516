// Warns of a CA that can sign today, but expires soon or has a chain that some clients refuse.

import { countOf, HOUR, listOf } from "../base/index.ts";
import type { Issuer } from "../validator-api/index.ts";
import { type Certificate, ExtensionOid, findExtension, isConstrainedType, nameOf, needsUtf8 } from "../x509/index.ts";
import { type CaCertificate, type CaChain, describeIssuer } from "./ca-chain.ts";
import { goConstraintFaults } from "./go-constraints.ts";

export interface CaWarning {
  readonly code: "ca_expiring" | "ca_not_strict" | "ca_unverified";
  readonly message: string;
  readonly fix: string;
}

const EXPIRY_NOTICE_HOURS = 30 * 24;
// Both OpenSSL and Go process these extensions, so a CA certificate can safely mark them critical.
const WIDELY_SUPPORTED_EXTENSIONS: readonly string[] = [
  ExtensionOid.basicConstraints,
  ExtensionOid.keyUsage,
  ExtensionOid.extKeyUsage,
  ExtensionOid.subjectAltName,
  ExtensionOid.nameConstraints,
  ExtensionOid.certificatePolicies,
  ExtensionOid.cRLDistributionPoints,
];

export function expiryWarning({ subject, not_after }: Issuer, validHours: number, now: number): CaWarning | undefined {
  const hoursLeft = (Date.parse(not_after) - now) / HOUR;
  if (hoursLeft > Math.max(EXPIRY_NOTICE_HOURS, validHours)) return undefined;
  const when =
    hoursLeft > 0
      ? `expires on ${not_after}, in ${countOf(Math.floor(hoursLeft / 24), "day")}`
      : `expired on ${not_after}`;
  const effect =
    hoursLeft <= 0 ? ", so nothing is signed" : hoursLeft < validHours ? ", so certificates are already cut short" : "";
  return {
    code: "ca_expiring",
    message: `the chain of "${subject}" ${when}${effect}`,
    fix: "Rotate the CA with `kedge ca rotate`",
  };
}

function requiresPolicy(certificate: Certificate): boolean {
  // Within the SEQUENCE, requireExplicitPolicy is [0].
  return findExtension(certificate, ExtensionOid.policyConstraints)?.wrapper.content[2] === "\x80";
}

function strictFaults(certificate: CaCertificate, parent: Certificate | undefined): string[] {
  const { isSelfSigned, algorithm, key, extensions, nameConstraints } = certificate;
  const subtrees = [...(nameConstraints?.permitted ?? []), ...(nameConstraints?.excluded ?? [])];
  const unknown = extensions.find(({ oid, critical }) => critical && !WIDELY_SUPPORTED_EXTENSIONS.includes(oid));
  const isCritical = (oid: string): boolean | undefined => findExtension(certificate, oid)?.critical;
  const faults = {
    "has no key usage": certificate.keyUsage.length === 0,
    "has no subject key identifier": !certificate.keyIdentifier,
    "has no authority key identifier":
      !isSelfSigned && !findExtension(certificate, ExtensionOid.authorityKeyIdentifier),
    "has basic constraints that are not critical": !isCritical(ExtensionOid.basicConstraints),
    "has an empty subject": certificate.attributes.length === 0,
    [`is signed with ${algorithm.hash}`]: !isSelfSigned && /^(?:SHA-1|MD\d)$/.test(algorithm.hash ?? ""),
    [`has a key of only ${key.description.bits} bits`]:
      key.description.rsa !== undefined && key.description.bits < 2048,
    "requires certificate policies, which Kedge does not write": requiresPolicy(certificate),
    [`has the critical extension ${nameOf(ExtensionOid, unknown?.oid ?? "")}`]: unknown !== undefined,
    "has critical name constraints of a type that Go does not read":
      isCritical(ExtensionOid.nameConstraints) && subtrees.some(({ type }) => !isConstrainedType(type)),
    "has a string in its subject that Go does not read": certificate.attributes.some(needsUtf8),
    "spells its issuer's name otherwise than the issuer does": parent && parent.subjectDer !== certificate.issuerDer,
  };
  return Object.keys(faults).filter((fault) => faults[fault]);
}

export function caWarnings(chain: CaChain, validHours: number, now: number): CaWarning[] {
  const expiry = expiryWarning(describeIssuer(chain), validHours, now);
  const warnings = expiry ? [expiry] : [];
  for (const [depth, certificate] of chain.entries()) {
    const { subject, unverified } = certificate;
    const faults = strictFaults(certificate, chain[depth + 1]);
    if (faults.length > 0) {
      const message = `"${subject}" ${listOf(faults, "and", 12)}, so strict clients refuse what is signed under it`;
      warnings.push({
        code: "ca_not_strict",
        message,
        fix: "Issue that CA certificate again, with the same key and subject",
      });
    }
    for (const fault of goConstraintFaults(certificate)) {
      warnings.push({
        code: "ca_not_strict",
        message: `"${subject}" ${fault}. So Go clients refuse what is signed under it`,
        fix: "Correct that, and issue the CA certificate again with the same key and subject",
      });
    }
    if (unverified) {
      const message = `the signature on "${subject}" was not verified, since Kedge does not support this: ${unverified}`;
      warnings.push({ code: "ca_unverified", message, fix: "Check the chain with `openssl verify`" });
    }
  }
  return warnings;
}

import type { Csr } from "../csr/index.ts";
import type { Issuer } from "../validator-api/index.ts";
import { type Extension, ExtensionOid, ExtKeyUsageOid, type KeyUsage } from "../x509/index.ts";
import { caForbiddingUsage } from "./ca-limits.ts";

/** The usages and extensions that a certificate would get, besides the CSR's subject, key and SANs. */
export interface Draft {
  readonly keyUsage: readonly KeyUsage[];
  /** The key usages that the CSR requests, but that are left out because its type of key cannot have them. */
  readonly unfitKeyUsage: readonly KeyUsage[];
  readonly extKeyUsage: readonly string[];
  readonly copied: readonly Extension[];
  readonly dropped: readonly Extension[];
}

export interface DraftRules {
  /** `keyUsage` and `extKeyUsage` are the usages that the policy allows, or undefined if it does not limit them. */
  readonly keyUsage: readonly KeyUsage[] | undefined;
  readonly extKeyUsage: readonly string[] | undefined;
  readonly copyExtensions: readonly string[];
}

/** These extensions are parsed from the CSR and encoded again, instead of being copied. */
export const WRITTEN_FROM_CSR: readonly string[] = [
  ExtensionOid.subjectAltName,
  ExtensionOid.keyUsage,
  ExtensionOid.extKeyUsage,
  ExtensionOid.basicConstraints,
];

export const WRITTEN_BY_SIGNER: readonly string[] = [
  ...WRITTEN_FROM_CSR,
  ExtensionOid.subjectKeyIdentifier,
  ExtensionOid.authorityKeyIdentifier,
];

export const DEFAULT_EXT_KEY_USAGE: readonly string[] = [ExtKeyUsageOid.serverAuth, ExtKeyUsageOid.clientAuth];

const SIGNING_USAGES: readonly KeyUsage[] = ["digitalSignature", "nonRepudiation", "keyCertSign", "cRLSign"];

/**
 * Tells whether the CSR's type of key can have this key usage. The rules are in RFC 3279 section 2.3, RFC 4055 section
 * 1.2, RFC 5480 section 3 with RFC 8813, and RFC 9295 section 3.
 */
function keySupportsUsage({ publicKey: { type, rsa }, keyUsage }: Csr, usage: KeyUsage): boolean {
  if (SIGNING_USAGES.includes(usage) || type === "OTHER") return true;
  if (usage === "keyEncipherment" || usage === "dataEncipherment") return type === "RSA" && !rsa?.pssOnly;
  if (type !== "EC") return false;
  // encipherOnly and decipherOnly each need keyAgreement, and cannot be combined.
  const other = usage === "encipherOnly" ? "decipherOnly" : "encipherOnly";
  return usage === "keyAgreement" || (keyUsage.includes("keyAgreement") && !keyUsage.includes(other));
}

function defaultKeyUsage({ isCa, publicKey: { type, rsa } }: Csr): KeyUsage[] {
  if (isCa) return ["digitalSignature", "keyCertSign", "cRLSign"];
  return type === "RSA" && !rsa?.pssOnly ? ["digitalSignature", "keyEncipherment"] : ["digitalSignature"];
}

function granted<Usage>(
  requested: readonly Usage[],
  defaults: Usage[],
  allowed: readonly Usage[] | undefined,
): readonly Usage[] {
  if (requested.length > 0) return requested;
  return allowed ? defaults.filter((usage) => allowed.includes(usage)) : defaults;
}

export function draftCertificate(csr: Csr, rules: DraftRules, issuer: Issuer | undefined): Draft {
  const defaults = DEFAULT_EXT_KEY_USAGE.filter((oid) => !caForbiddingUsage(oid, issuer?.limits ?? []));
  const others = csr.extensions.filter(({ oid }) => !WRITTEN_BY_SIGNER.includes(oid));
  return {
    keyUsage: granted(csr.keyUsage, defaultKeyUsage(csr), rules.keyUsage).filter((usage) =>
      keySupportsUsage(csr, usage),
    ),
    unfitKeyUsage: csr.keyUsage.filter((usage) => !keySupportsUsage(csr, usage)),
    extKeyUsage: granted(csr.extKeyUsage, defaults, rules.extKeyUsage),
    copied: others.filter(({ oid }) => rules.copyExtensions.includes(oid)),
    dropped: others.filter(({ oid }) => !rules.copyExtensions.includes(oid)),
  };
}

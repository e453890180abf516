import type { Csr } from "../csr/index.ts";
import type { Issuer } from "../validator-api/index.ts";
import { type Extension, ExtensionOid, ExtKeyUsageOid, type KeyUsage } from "../x509/index.ts";
import { caWithout } from "./ca-limits.ts";

/** What a certificate would hold besides the CSR's subject, key and names. */
export interface Draft {
  readonly keyUsage: readonly KeyUsage[];
  /** Requested, and left out because the key cannot serve them. */
  readonly unfitKeyUsage: readonly KeyUsage[];
  readonly extKeyUsage: readonly string[];
  readonly copied: readonly Extension[];
  readonly dropped: readonly Extension[];
}

export interface DraftRules {
  /** The policy's lists, where it has them. */
  readonly keyUsage: readonly KeyUsage[] | undefined;
  readonly extKeyUsage: readonly string[] | undefined;
  readonly copyExtensions: readonly string[];
}

/** The extensions that are read in a CSR, and written anew from what was read. */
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

export const USUAL_EXT_KEY_USAGE: readonly string[] = [ExtKeyUsageOid.serverAuth, ExtKeyUsageOid.clientAuth];

const FOR_SIGNING: readonly KeyUsage[] = ["digitalSignature", "nonRepudiation", "keyCertSign", "cRLSign"];

/** RFC 3279 section 2.3, RFC 4055 section 1.2, RFC 5480 section 3 with RFC 8813, and RFC 9295 section 3. */
function canServe({ publicKey: { type, rsa }, keyUsage }: Csr, usage: KeyUsage): boolean {
  if (FOR_SIGNING.includes(usage) || type === "OTHER") return true;
  if (usage === "keyEncipherment" || usage === "dataEncipherment") return type === "RSA" && !rsa?.pssOnly;
  if (type !== "EC") return false;
  // These two each narrow keyAgreement, and exclude one another.
  const other = usage === "encipherOnly" ? "decipherOnly" : "encipherOnly";
  return usage === "keyAgreement" || (keyUsage.includes("keyAgreement") && !keyUsage.includes(other));
}

function usualKeyUsage({ isCa, publicKey: { type, rsa } }: Csr): KeyUsage[] {
  if (isCa) return ["digitalSignature", "keyCertSign", "cRLSign"];
  return type === "RSA" && !rsa?.pssOnly ? ["digitalSignature", "keyEncipherment"] : ["digitalSignature"];
}

function granted<Usage>(
  requested: readonly Usage[],
  usual: Usage[],
  allowed: readonly Usage[] | undefined,
): readonly Usage[] {
  if (requested.length > 0) return requested;
  return allowed ? usual.filter((usage) => allowed.includes(usage)) : usual;
}

export function draftCertificate(csr: Csr, rules: DraftRules, issuer: Issuer | undefined): Draft {
  const usual = USUAL_EXT_KEY_USAGE.filter((oid) => !caWithout(oid, issuer?.limits ?? []));
  const others = csr.extensions.filter(({ oid }) => !WRITTEN_BY_SIGNER.includes(oid));
  return {
    keyUsage: granted(csr.keyUsage, usualKeyUsage(csr), rules.keyUsage).filter((usage) => canServe(csr, usage)),
    unfitKeyUsage: csr.keyUsage.filter((usage) => !canServe(csr, usage)),
    extKeyUsage: granted(csr.extKeyUsage, usual, rules.extKeyUsage),
    copied: others.filter(({ oid }) => rules.copyExtensions.includes(oid)),
    dropped: others.filter(({ oid }) => !rules.copyExtensions.includes(oid)),
  };
}

import type { Csr } from "../csr/index.ts";
import { type Extension, ExtensionOid, ExtKeyUsageOid, type KeyUsage } from "../x509/index.ts";

/** What a certificate would hold besides the CSR's subject, key and names. */
export interface Draft {
  readonly keyUsage: readonly KeyUsage[];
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

export const WRITTEN_BY_SIGNER: readonly string[] = [
  ExtensionOid.subjectAltName,
  ExtensionOid.keyUsage,
  ExtensionOid.extKeyUsage,
  ExtensionOid.basicConstraints,
  ExtensionOid.subjectKeyIdentifier,
  ExtensionOid.authorityKeyIdentifier,
];

function usualKeyUsage({ isCa, publicKey: { rsa } }: Csr): KeyUsage[] {
  if (isCa) return ["digitalSignature", "keyCertSign", "cRLSign"];
  return rsa && !rsa.pssOnly ? ["digitalSignature", "keyEncipherment"] : ["digitalSignature"];
}

function granted<Usage>(
  requested: readonly Usage[],
  usual: Usage[],
  allowed: readonly Usage[] | undefined,
): readonly Usage[] {
  if (requested.length > 0) return requested;
  return allowed ? usual.filter((usage) => allowed.includes(usage)) : usual;
}

export function draftCertificate(csr: Csr, rules: DraftRules): Draft {
  const others = csr.extensions.filter(({ oid }) => !WRITTEN_BY_SIGNER.includes(oid));
  return {
    keyUsage: granted(csr.keyUsage, usualKeyUsage(csr), rules.keyUsage),
    extKeyUsage: granted(csr.extKeyUsage, [ExtKeyUsageOid.serverAuth, ExtKeyUsageOid.clientAuth], rules.extKeyUsage),
    copied: others.filter(({ oid }) => rules.copyExtensions.includes(oid)),
    dropped: others.filter(({ oid }) => !rules.copyExtensions.includes(oid)),
  };
}

// Checks whether an existing certificate still matches what the server would issue for a CSR now.

import { X509Certificate } from "node:crypto";
import { searchKey } from "../../server/ledger/index.ts";
import { DerError } from "../../src/asn1/index.ts";
import { HOUR, toBytes, toHex } from "../../src/base/index.ts";
import type { Csr } from "../../src/csr/index.ts";
import { type CaChain, issuedAtOf, type Validity } from "../../src/issue/index.ts";
import { FIXUPS, type PublishedPolicy, restorePolicy } from "../../src/policy/index.ts";
import { ConfigError } from "../../src/validator-api/index.ts";
import { type Certificate, formatName, readCertificate, readPemBlocks } from "../../src/x509/index.ts";

export type Chain = readonly [Certificate, ...Certificate[]];

/** Returns undefined if the text holds no certificate, or if any of its certificates cannot be parsed. */
export function readChain(pem: string): Chain | undefined {
  try {
    const [first, ...rest] = readPemBlocks(pem).map(({ der }) => readCertificate(der ?? ""));
    return first && [first, ...rest];
  } catch (error) {
    if (!(error instanceof DerError)) throw error;
    return undefined;
  }
}

function isSameSet(one: readonly string[], other: readonly string[]): boolean {
  return one.every((each) => other.includes(each)) && other.every((each) => one.includes(each));
}

/**
 * Tells whether the certificate has the CSR's key, subject, SANs and requested extended key usages. The certificate may
 * also have the CN as a SAN, or a SAN as the CN, because a fixup can add either.
 */
export function matchesCsr(certificate: Certificate, csr: Csr): boolean {
  const [asked, given] = [csr, certificate].map(({ san }) => new Set(san.map(({ value }) => searchKey(value)))) as [
    Set<string>,
    Set<string>,
  ];
  const commonNames = csr.commonNames.map(searchKey);
  const subjects = [csr, FIXUPS.common_name_from_san?.apply(csr) ?? csr].map(({ subject }) => formatName(subject));
  return (
    [...asked].every((name) => given.has(name)) &&
    [...given].every((name) => asked.has(name) || commonNames.includes(name)) &&
    subjects.includes(certificate.subject) &&
    toHex(certificate.key.description.der) === toHex(csr.publicKey.der) &&
    (csr.extKeyUsage.length === 0 || isSameSet(certificate.extKeyUsage, csr.extKeyUsage))
  );
}

export function exceedsValidHours(validHours: number | undefined, validity: Validity): boolean {
  // The extra second allows for notBefore and notAfter having been rounded down to whole seconds.
  return validHours !== undefined && validity.notAfter - issuedAtOf(validity) > validHours * HOUR + 1000;
}

/** Tells whether this CA signed the certificate, and the stored intermediates are the CA's current ones. */
export function isIssuedBy([certificate, ...intermediates]: Chain, ca: CaChain): boolean {
  const [own, issuer] = [certificate, ca[0]].map(({ der }) => new X509Certificate(toBytes(der))) as [
    X509Certificate,
    X509Certificate,
  ];
  const roots = ca.filter(({ isSelfSigned }) => isSelfSigned).map(({ der }) => der);
  const belowRoot = (chain: readonly Certificate[]): string[] =>
    chain.map(({ der }) => der).filter((der) => !roots.includes(der));
  return own.checkIssued(issuer) && own.verify(issuer.publicKey) && isSameSet(belowRoot(intermediates), belowRoot(ca));
}

/** Tells whether the certificate has the key usages and extended key usages that the policy now gives this CSR. */
export function hasCurrentUsages(published: PublishedPolicy, certificate: Certificate, csr: Csr): boolean {
  try {
    const { keyUsage, extKeyUsage } = restorePolicy(published, {}).draft(csr, published.issuer);
    return isSameSet(certificate.keyUsage, keyUsage) && isSameSet(certificate.extKeyUsage, extKeyUsage);
  } catch (error) {
    // A newer server may have parameters that this version does not know.
    if (!(error instanceof ConfigError)) throw error;
    return true;
  }
}

// Whether a certificate is the one that a CSR would get now.

import { X509Certificate } from "node:crypto";
import { searchKey } from "../../server/ledger/index.ts";
import { DerError } from "../../src/asn1/index.ts";
import { HOUR, toBytes, toHex } from "../../src/base/index.ts";
import type { Csr } from "../../src/csr/index.ts";
import { BACKDATE_MILLISECONDS, type CaChain, type Validity } from "../../src/issue/index.ts";
import { type PublishedPolicy, restorePolicy } from "../../src/policy/index.ts";
import { ConfigError } from "../../src/validator-api/index.ts";
import { type Certificate, formatName, readCertificate, readPemBlocks } from "../../src/x509/index.ts";

export type Chain = readonly [Certificate, ...Certificate[]];

/** Undefined unless the text holds certificates, and all can be read. */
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

/** Whether it has this CSR's key, subject, names and requested usages. A fixup may have added the CN. */
export function isFor(certificate: Certificate, csr: Csr): boolean {
  const [asked, given] = [csr, certificate].map(({ san }) => new Set(san.map(({ value }) => searchKey(value)))) as [
    Set<string>,
    Set<string>,
  ];
  const commonNames = csr.commonNames.map(searchKey);
  return (
    [...asked].every((name) => given.has(name)) &&
    [...given].every((name) => asked.has(name) || commonNames.includes(name)) &&
    certificate.subject === formatName(csr.subject) &&
    toHex(certificate.key.description.der) === toHex(csr.publicKey.der) &&
    (csr.extKeyUsage.length === 0 || isSameSet(certificate.extKeyUsage, csr.extKeyUsage))
  );
}

export function isLongerThan(validHours: number | undefined, { notBefore, notAfter }: Validity): boolean {
  // Both times are cut to whole seconds.
  return validHours !== undefined && notAfter - notBefore - BACKDATE_MILLISECONDS > validHours * HOUR + 1000;
}

/** Whether this CA signed it, and the intermediates beside it are the CA's present ones. */
export function isUnder([certificate, ...intermediates]: Chain, ca: CaChain): boolean {
  const [own, issuer] = [certificate, ca[0]].map(({ der }) => new X509Certificate(toBytes(der))) as [
    X509Certificate,
    X509Certificate,
  ];
  const roots = ca.filter(({ isSelfSigned }) => isSelfSigned).map(({ der }) => der);
  const belowRoot = (chain: readonly Certificate[]): string[] =>
    chain.map(({ der }) => der).filter((der) => !roots.includes(der));
  return own.checkIssued(issuer) && own.verify(issuer.publicKey) && isSameSet(belowRoot(intermediates), belowRoot(ca));
}

/** Whether it has the usages that the policy now gives this CSR. */
export function hasUsagesUnder(published: PublishedPolicy, certificate: Certificate, csr: Csr): boolean {
  try {
    const { keyUsage, extKeyUsage } = restorePolicy(published, {}).draft(csr, published.issuer);
    return isSameSet(certificate.keyUsage, keyUsage) && isSameSet(certificate.extKeyUsage, extKeyUsage);
  } catch (error) {
    // A newer server may have parameters that this version does not know.
    if (!(error instanceof ConfigError)) throw error;
    return true;
  }
}

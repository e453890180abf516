import { type CryptoProvider, cryptoProviderOf, LIMITS, listOf } from "../base/index.ts";
import type { CaConstraints, Issuer } from "../validator-api/index.ts";
import { type Certificate, comparableName, isSignedBy, unsupportedAlgorithm, unsupportedKey } from "../x509/index.ts";
import { caError, ExpiredCaError } from "./ca-error.ts";
import { type CaFile, readCaCertificates } from "./ca-files.ts";
import { constraintFindings } from "./ca-limits.ts";

export interface CaCertificate extends Certificate {
  /**
   * Whether the certificate's own key signed it. This is false for a self-issued intermediate, which has its issuer's
   * name but a different key.
   */
  readonly isSelfSigned: boolean;
  /**
   * If Kedge could not verify the issuer's signature on this certificate, this names the unsupported algorithm or key.
   */
  readonly unverified?: string;
}

/** A chain that begins with the signing CA, in which each certificate is followed by its issuer. */
export type CaChain = readonly [CaCertificate, ...CaCertificate[]];

/**
 * A link is undefined if the parent did not issue the child. `unverified` is set if the names match, but the signature
 * uses an algorithm or key that Kedge does not support.
 */
type Link = { readonly unverified?: string } | undefined;

function hasIssuerName(child: Certificate, parent: Certificate): boolean {
  return comparableName(child.issuer).join() === comparableName(parent.subject).join();
}

async function linkOf(child: Certificate, parent: Certificate, crypto: CryptoProvider): Promise<Link> {
  if (!hasIssuerName(child, parent)) return undefined;
  const badKey = unsupportedKey(parent.key);
  const unverified = badKey ? `its issuer's key is ${badKey}` : unsupportedAlgorithm(child.algorithm);
  if (unverified) return { unverified };
  return (await isSignedBy(child, parent.key, crypto)) ? {} : undefined;
}

/** Orders all the certificates so that each is issued by the next. If several orders work, the file's order wins. */
function findChainOrder(
  links: readonly (readonly Link[])[],
  path: readonly number[] = [],
): readonly number[] | undefined {
  if (path.length === links.length) return path;
  const last = path.at(-1);
  for (const next of links.keys()) {
    const follows = !path.includes(next) && (last === undefined || links[last]?.[next]);
    const whole = follows && findChainOrder(links, [...path, next]);
    if (whole) return whole;
  }
  return undefined;
}

function explainBrokenChain(certificates: readonly Certificate[], links: readonly (readonly Link[])[]): string {
  for (const [index, child] of certificates.entries()) {
    const namesake = certificates.find((parent) => parent !== child && hasIssuerName(child, parent));
    if (namesake && !links[index]?.some(Boolean)) {
      return `"${namesake.subject}" did not sign "${child.subject}": it has the issuer's name, but another key`;
    }
  }
  const listed = certificates.map(({ subject, issuer }) => `"${subject}" (issued by "${issuer}")`);
  return `the certificates are not one chain, in any order: each but the last must be followed by its issuer. They are ${listOf(listed, "and", LIMITS.chainLength)}`;
}

function limitsOf({ subject, nameConstraints, extKeyUsage }: Certificate): CaConstraints[] {
  if (!nameConstraints && extKeyUsage.length === 0) return [];
  return [{ ca: subject, ...nameConstraints, ...(extKeyUsage.length > 0 && { ext_key_usage: extKeyUsage }) }];
}

function chainFault(certificate: Certificate, depth: number, chain: readonly Certificate[]): string | undefined {
  const { subject, isCa, keyUsage, pathLength, attributes, san } = certificate;
  if (!isCa) return `"${subject}" is not a CA certificate: it lacks basicConstraints CA:TRUE`;
  if (keyUsage.length > 0 && !keyUsage.includes("keyCertSign")) return `"${subject}" lacks the key usage keyCertSign`;
  if (pathLength !== undefined && pathLength < depth)
    return `the path length of "${subject}" allows no CA this far below it`;
  // RFC 5280 section 6.1.3 exempts self-issued intermediates from name constraints.
  const above = hasIssuerName(certificate, certificate) ? [] : chain.slice(depth + 1).flatMap(limitsOf);
  const [violation] = constraintFindings({ subject: attributes, commonNames: [], san }, above);
  return violation && `clients refuse "${subject}", and all that it signs: ${violation.message}`;
}

/** Reads a CA and the chain above it, in any order, and verifies each link. Throws a ConfigError. */
export async function readCaChain(
  file: CaFile,
  crypto: CryptoProvider = cryptoProviderOf(undefined),
): Promise<CaChain> {
  const certificates = readCaCertificates(file);
  const links = await Promise.all(
    certificates.map((child) => Promise.all(certificates.map((parent) => linkOf(child, parent, crypto)))),
  );
  const path = findChainOrder(links);
  if (!path) throw caError(explainBrokenChain(certificates, links));
  const chain = path.map((index, depth): CaCertificate => {
    const certificate = certificates[index] as Certificate;
    const own = links[index]?.[index];
    const above = links[index]?.[path[depth + 1] ?? -1];
    // If the last certificate's signature cannot be verified, it counts as self-signed when its subject is its issuer.
    return { ...certificate, ...above, isSelfSigned: own !== undefined && !(own.unverified && above) };
  });
  const fault = chain.map(chainFault).find(Boolean);
  if (fault) throw caError(fault);
  return chain as unknown as CaChain;
}

export function assertCurrent(chain: CaChain, now: number): void {
  for (const { subject, notBefore, notAfter } of chain) {
    if (now >= notAfter)
      throw new ExpiredCaError([
        { path: "", message: `the CA certificate "${subject}" expired on ${new Date(notAfter).toISOString()}` },
      ]);
    if (now < notBefore)
      throw caError(`the CA certificate "${subject}" is not valid until ${new Date(notBefore).toISOString()}`);
  }
}

export function describeIssuer(chain: CaChain): Issuer {
  const limits = chain.flatMap(limitsOf);
  return {
    subject: chain[0].subject,
    not_after: new Date(Math.min(...chain.map(({ notAfter }) => notAfter))).toISOString(),
    may_issue_ca: chain.every(({ pathLength }, depth) => pathLength === undefined || pathLength > depth),
    ...(limits.length > 0 && { limits }),
  };
}

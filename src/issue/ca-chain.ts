import { LIMITS, listOf, type Provider, providerOf } from "../base/index.ts";
import type { CaLimits, Issuer } from "../validator-api/index.ts";
import { type Certificate, comparableName, isSignedBy, unsupportedAlgorithm, unsupportedKey } from "../x509/index.ts";
import { caError } from "./ca-error.ts";
import { type CaFile, readCaCertificates } from "./ca-files.ts";
import { constraintFindings } from "./ca-limits.ts";

export interface CaCertificate extends Certificate {
  /** Whether its own key signed it. A self-issued intermediate has its issuer's name, and another key. */
  readonly isSelfSigned: boolean;
  /** Why its issuer's signature on it could not be verified here, if it could not. */
  readonly unverified?: string;
}

/** The signing CA first, then each one's issuer. */
export type CaChain = readonly [CaCertificate, ...CaCertificate[]];

/** Whether one certificate issued another. `unverified` is a matching name with an algorithm that is not supported. */
type Link = { readonly unverified?: string } | undefined;

function namesIssuer(child: Certificate, parent: Certificate): boolean {
  return comparableName(child.issuer).join() === comparableName(parent.subject).join();
}

async function linkOf(child: Certificate, parent: Certificate, crypto: Provider): Promise<Link> {
  if (!namesIssuer(child, parent)) return undefined;
  const badKey = unsupportedKey(parent.key);
  const unverified = badKey ? `its issuer's key is ${badKey}` : unsupportedAlgorithm(child.algorithm);
  if (unverified) return { unverified };
  return (await isSignedBy(child, parent.key, crypto)) ? {} : undefined;
}

/** An order of all the certificates in which each is issued by the next. Where there are several, the file's. */
function pathThrough(links: readonly (readonly Link[])[], path: readonly number[] = []): readonly number[] | undefined {
  if (path.length === links.length) return path;
  const last = path.at(-1);
  for (const next of links.keys()) {
    const follows = !path.includes(next) && (last === undefined || links[last]?.[next]);
    const whole = follows && pathThrough(links, [...path, next]);
    if (whole) return whole;
  }
  return undefined;
}

function explainGap(certificates: readonly Certificate[], links: readonly (readonly Link[])[]): string {
  for (const [index, child] of certificates.entries()) {
    const namesake = certificates.find((parent) => parent !== child && namesIssuer(child, parent));
    if (namesake && !links[index]?.some(Boolean)) {
      return `"${namesake.subject}" did not sign "${child.subject}": it has the issuer's name, but another key`;
    }
  }
  const listed = certificates.map(({ subject, issuer }) => `"${subject}" (issued by "${issuer}")`);
  return `the certificates are not one chain, in any order: each but the last must be followed by its issuer. They are ${listOf(listed, "and", LIMITS.chainLength)}`;
}

function limitsOf({ subject, nameConstraints, extKeyUsage }: Certificate): CaLimits[] {
  if (!nameConstraints && extKeyUsage.length === 0) return [];
  return [{ ca: subject, ...nameConstraints, ...(extKeyUsage.length > 0 && { ext_key_usage: extKeyUsage }) }];
}

function chainFault(certificate: Certificate, depth: number, chain: readonly Certificate[]): string | undefined {
  const { subject, isCa, keyUsage, pathLength, attributes, san } = certificate;
  if (!isCa) return `"${subject}" is not a CA certificate: it lacks basicConstraints CA:TRUE`;
  if (keyUsage.length > 0 && !keyUsage.includes("keyCertSign")) return `"${subject}" lacks the key usage keyCertSign`;
  if (pathLength !== undefined && pathLength < depth)
    return `the path length of "${subject}" allows no CA this far below it`;
  // RFC 5280 section 6.1.3 holds no self-issued intermediate to name constraints.
  const above = namesIssuer(certificate, certificate) ? [] : chain.slice(depth + 1).flatMap(limitsOf);
  const [breach] = constraintFindings({ subject: attributes, commonNames: [], san }, above);
  return breach && `clients refuse "${subject}", and all that it signs: ${breach.message}`;
}

/** Reads a CA and the chain above it, in any order, and verifies each link. Throws a ConfigError. */
export async function readCaChain(file: CaFile, crypto: Provider = providerOf(undefined)): Promise<CaChain> {
  const certificates = readCaCertificates(file);
  const links = await Promise.all(
    certificates.map((child) => Promise.all(certificates.map((parent) => linkOf(child, parent, crypto)))),
  );
  const path = pathThrough(links);
  if (!path) throw caError(explainGap(certificates, links));
  const chain = path.map((index, depth): CaCertificate => {
    const certificate = certificates[index] as Certificate;
    const own = links[index]?.[index];
    const above = links[index]?.[path[depth + 1] ?? -1];
    // The last one's signature may be one that cannot be verified, and then its names decide.
    return { ...certificate, ...above, isSelfSigned: own !== undefined && !(own.unverified && above) };
  });
  const fault = chain.map(chainFault).find(Boolean);
  if (fault) throw caError(fault);
  return chain as unknown as CaChain;
}

export function assertCurrent(chain: CaChain, now: number): void {
  for (const { subject, notBefore, notAfter } of chain) {
    if (now >= notAfter)
      throw caError(`the CA certificate "${subject}" expired on ${new Date(notAfter).toISOString()}`);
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

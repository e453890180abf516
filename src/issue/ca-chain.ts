import { DerError } from "../asn1/index.ts";
import type { Issuer } from "../kit/index.ts";
import { type Certificate, readCertificate, readPemBlocks } from "../x509/index.ts";
import { caError } from "./ca-error.ts";

/** The signing CA first, then each one's issuer. */
export type CaChain = readonly [Certificate, ...Certificate[]];

function chainFault(
  { subject, issuer, isCa, keyUsage, pathLength }: Certificate,
  depth: number,
  next?: Certificate,
): string | undefined {
  if (!isCa) return `"${subject}" is not a CA certificate: it lacks basicConstraints CA:TRUE`;
  if (keyUsage.length > 0 && !keyUsage.includes("keyCertSign")) return `"${subject}" lacks the key usage keyCertSign`;
  if (pathLength !== undefined && pathLength < depth)
    return `the path length of "${subject}" allows no CA this far below it`;
  if (next && next.subject !== issuer)
    return `"${subject}" must be followed by its issuer "${issuer}", not by "${next.subject}"`;
  return undefined;
}

export function readCaChain(pem: string): CaChain {
  const blocks = readPemBlocks(pem).filter(({ label }) => label === "CERTIFICATE");
  const [first, ...rest] = blocks.map(({ der }) => {
    try {
      if (!der) throw new DerError("its PEM block is cut off or is not base64");
      return readCertificate(der);
    } catch (error) {
      if (!(error instanceof DerError)) throw error;
      throw caError(`the CA certificate cannot be read: ${error.message}`);
    }
  });
  if (!first) throw caError("the CA certificate has no BEGIN CERTIFICATE block. It must be PEM");
  const chain: CaChain = [first, ...rest];
  chain.forEach((certificate, depth) => {
    const fault = chainFault(certificate, depth, chain[depth + 1]);
    if (fault) throw caError(fault);
  });
  return chain;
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
  return {
    subject: chain[0].subject,
    not_after: new Date(Math.min(...chain.map(({ notAfter }) => notAfter))).toISOString(),
    may_issue_ca: chain.every(({ pathLength }, depth) => pathLength === undefined || pathLength > depth),
  };
}

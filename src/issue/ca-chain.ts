import { DerError, readDer } from "../asn1/reader.ts";
import { contextTag, Tag } from "../asn1/tags.ts";
import { readTime } from "../asn1/values.ts";
import type { Binary } from "../bytes.ts";
import { readPemBlocks } from "../csr/armor.ts";
import { type ExtensionValues, readExtensions, readExtensionValues } from "../csr/extensions.ts";
import { InputError } from "../csr/input-error.ts";
import { ExtensionOid } from "../csr/oids.ts";
import { type KeyMaterial, readPublicKey } from "../csr/public-key.ts";
import { formatName, readName } from "../csr/subject.ts";
import type { Issuer } from "../policy/context.ts";
import { caError } from "./ca-error.ts";

export interface CaCertificate extends ExtensionValues {
  readonly der: Binary;
  readonly subjectDer: Binary;
  readonly subject: string;
  readonly issuer: string;
  readonly notBefore: number;
  readonly notAfter: number;
  readonly key: KeyMaterial;
  readonly keyIdentifier: Binary | undefined;
}

/** The signing CA first, then each one's issuer. */
export type CaChain = readonly [CaCertificate, ...CaCertificate[]];

function readCertificate(der: Binary): CaCertificate {
  const fields = readDer(der).last(Tag.sequence, "the certificate").open().take(Tag.sequence, "its body").open();
  fields.optional(contextTag(0), "the version");
  fields.take(Tag.integer, "the serial number");
  fields.take(Tag.sequence, "the signature algorithm");
  const issuer = fields.take(Tag.sequence, "the issuer");
  const validity = fields.take(Tag.sequence, "the validity").open();
  const subject = fields.take(Tag.sequence, "the subject");
  const key = readPublicKey(fields.take(Tag.sequence, "the public key"));
  const list = fields.optional(contextTag(3), "the extensions")?.unwrap(Tag.sequence);
  const extensions = list ? readExtensions(list) : [];
  const identifier = extensions.find(({ oid }) => oid === ExtensionOid.subjectKeyIdentifier);
  return {
    ...readExtensionValues(extensions),
    der,
    subjectDer: subject.der,
    subject: formatName(readName(subject)),
    issuer: formatName(readName(issuer)),
    notBefore: readTime(validity.any("the start of validity")),
    notAfter: readTime(validity.any("the end of validity")),
    key,
    keyIdentifier: identifier?.wrapper.unwrap(Tag.octetString, "the key identifier").content,
  };
}

function chainFault(
  { subject, issuer, isCa, keyUsage, pathLength }: CaCertificate,
  depth: number,
  next?: CaCertificate,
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
      if (!(error instanceof DerError || error instanceof InputError)) throw error;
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

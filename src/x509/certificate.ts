import { contextTag, readDer, readTime, Tag } from "../asn1/index.ts";
import type { Binary } from "../base/index.ts";
import { toBytes, toHex } from "../base/index.ts";
import { readSignatureAlgorithm } from "./algorithms.ts";
import { formatName, readName } from "./distinguished-name.ts";
import { type EncodedExtension, type ExtensionValues, readExtensions, readExtensionValues } from "./extensions.ts";
import { type NameConstraints, readNameConstraints } from "./name-constraints.ts";
import { ExtensionOid } from "./oids.ts";
import { readPemBlocks } from "./pem.ts";
import { type KeyMaterial, readPublicKey } from "./public-key.ts";
import type { Signed } from "./signature.ts";
import type { SubjectAttribute } from "./types.ts";

export interface Certificate extends ExtensionValues, Signed {
  readonly der: Binary;
  readonly serial: Binary;
  readonly subjectDer: Binary;
  readonly issuerDer: Binary;
  readonly attributes: readonly SubjectAttribute[];
  readonly subject: string;
  readonly issuer: string;
  readonly notBefore: number;
  readonly notAfter: number;
  readonly key: KeyMaterial;
  readonly extensions: readonly EncodedExtension[];
  readonly keyIdentifier: Binary | undefined;
  readonly nameConstraints: NameConstraints | undefined;
}

export function findExtension(
  { extensions }: Pick<Certificate, "extensions">,
  wanted: string,
): EncodedExtension | undefined {
  return extensions.find(({ oid }) => oid === wanted);
}

/** Reads an X.509 certificate. Throws a DerError. */
export function readCertificate(der: Binary): Certificate {
  const whole = readDer(der).last(Tag.sequence, "the certificate").open();
  const body = whole.take(Tag.sequence, "its body");
  const fields = body.open();
  fields.optional(contextTag(0), "the version");
  const serial = fields.take(Tag.integer, "the serial number").content;
  fields.take(Tag.sequence, "the signature algorithm");
  const issuer = fields.take(Tag.sequence, "the issuer");
  const validity = fields.take(Tag.sequence, "the validity").open();
  const subject = fields.take(Tag.sequence, "the subject");
  const key = readPublicKey(fields.take(Tag.sequence, "the public key"));
  const list = fields.optional(contextTag(3), "the extensions")?.unwrap(Tag.sequence);
  const extensions = list ? readExtensions(list) : [];
  const identifier = findExtension({ extensions }, ExtensionOid.subjectKeyIdentifier);
  const constraints = findExtension({ extensions }, ExtensionOid.nameConstraints);
  const attributes = readName(subject);
  return {
    ...readExtensionValues(extensions),
    der,
    serial,
    signedBytes: body.derBytes,
    algorithm: readSignatureAlgorithm(whole.take(Tag.sequence, "the signature algorithm")),
    signature: whole.last(Tag.bitString, "the signature"),
    subjectDer: subject.der,
    issuerDer: issuer.der,
    attributes,
    subject: formatName(attributes),
    issuer: formatName(readName(issuer)),
    notBefore: readTime(validity.any("the start of validity")),
    notAfter: readTime(validity.any("the end of validity")),
    key,
    extensions,
    keyIdentifier: identifier?.wrapper.unwrap(Tag.octetString, "the key identifier").content,
    nameConstraints: constraints && readNameConstraints(constraints.wrapper),
  };
}

/** Reads the first certificate in a PEM text. Throws a DerError. */
export function readPemCertificate(pem: string): Certificate {
  return readCertificate(readPemBlocks(pem)[0]?.der ?? "");
}

/** Returns the serial number in lower-case hexadecimal, as the ledger stores it. */
export function serialOf({ serial }: Certificate): string {
  return toHex(toBytes(serial));
}

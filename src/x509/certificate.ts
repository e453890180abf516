import { contextTag, readDer, readTime, Tag } from "../asn1/index.ts";
import type { Binary } from "../base/index.ts";
import { formatName, readName } from "./distinguished-name.ts";
import { type ExtensionValues, readExtensions, readExtensionValues } from "./extensions.ts";
import { ExtensionOid } from "./oids.ts";
import { type KeyMaterial, readPublicKey } from "./public-key.ts";

export interface Certificate extends ExtensionValues {
  readonly der: Binary;
  readonly subjectDer: Binary;
  readonly subject: string;
  readonly issuer: string;
  readonly notBefore: number;
  readonly notAfter: number;
  readonly key: KeyMaterial;
  readonly keyIdentifier: Binary | undefined;
}

export function readCertificate(der: Binary): Certificate {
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

import {
  checkFraming,
  contextTag,
  type Element,
  readDer,
  readOid,
  readSmallInteger,
  readWholeBytes,
  Tag,
} from "../asn1/index.ts";
import type { Binary } from "../base/index.ts";
import {
  CHALLENGE_PASSWORD,
  type EncodedExtension,
  type KeyMaterial,
  needsUtf8,
  portableName,
  readExtensions,
  readExtensionValues,
  readName,
  readPublicKey,
  readSignatureAlgorithm,
  type Signed,
} from "../x509/index.ts";
import type { Csr } from "./csr.ts";

/** A CSR with the original bytes that verifying and signing need. Validators see only `csr`. */
export interface ParsedCsr extends Signed {
  readonly csr: Csr;
  /** The CSR exactly as it was signed, including any challenge password. */
  readonly original: Binary;
  /** The subject and the SubjectPublicKeyInfo, as the certificate will hold them. */
  readonly subjectAndKey: Binary;
  readonly key: KeyMaterial;
  readonly enveloped: boolean;
}

// A CSR requests extensions in PKCS#9's extensionRequest attribute or in Microsoft's older attribute. Both are read,
// because ignoring either would leave names unvalidated.
const EXTENSION_REQUESTS = ["1.2.840.113549.1.9.14", "1.3.6.1.4.1.311.2.1.14"];
const ATTRIBUTE_VALUES_DEPTH = 5;

interface Attributes {
  extensions: EncodedExtension[];
  passwords: Element[];
}

function fingerprint({ oid, critical, wrapper }: EncodedExtension): string {
  return `${oid} ${critical} ${wrapper.content}`;
}

/** Windows may request the same extension in both attributes. Identical copies are unambiguous, so they count once. */
function mergeExtensions(first: EncodedExtension[], second: EncodedExtension[]): EncodedExtension[] {
  if (first.length === 0) return second;
  const unmatched = new Set(first.map(fingerprint));
  return [...first, ...second.filter((extension) => !unmatched.delete(fingerprint(extension)))];
}

/** The attributes are accepted in any order, because several tools do not sort the SET as DER requires. */
function readAttributes(set: Element | undefined): Attributes {
  const attributes: Attributes = { extensions: [], passwords: [] };
  const seen: string[] = [];
  for (const items = set?.open(); items && !items.done; ) {
    const fields = items.take(Tag.sequence, "an attribute").open();
    const oid = readOid(fields.take(Tag.oid, "an attribute's type"));
    const values = fields.last(Tag.set, "an attribute's value");
    if (EXTENSION_REQUESTS.includes(oid)) {
      if (seen.includes(oid)) throw values.fault("is a second list of extensions, and parsers differ on which counts");
      seen.push(oid);
      // Some tools write the attribute with no value, which requests no extensions.
      if (values.open().done) continue;
      const requested = readExtensions(values.unwrap(Tag.sequence, "the list of extensions"));
      attributes.extensions = mergeExtensions(attributes.extensions, requested);
    } else {
      // Other attributes, such as Windows' version and provider, never reach a certificate.
      checkFraming(values, ATTRIBUTE_VALUES_DEPTH);
      if (oid === CHALLENGE_PASSWORD) attributes.passwords.push(values);
    }
  }
  return attributes;
}

function overwriteContents(element: Element, copy: Uint8Array): void {
  for (const values = element.open(); !values.done; ) {
    const value = values.any(element.role);
    copy.fill("x".charCodeAt(0), value.contentStart, value.end);
    copy[value.start] = Tag.utf8String;
  }
}

function withoutPasswords(der: Uint8Array, passwords: readonly Element[]): Uint8Array {
  if (passwords.length === 0) return der;
  const copy = der.slice();
  for (const password of passwords) overwriteContents(password, copy);
  return copy;
}

/** Reads a PKCS#10 CSR (RFC 2986). Throws a DerError or an InputError. */
export function parseCsr(der: Binary, enveloped: boolean): ParsedCsr {
  const whole = readDer(der).last(Tag.sequence, "the CSR");
  const request = whole.open();
  const body = request.take(Tag.sequence, "the CSR's body");
  const fields = body.open();
  const version = fields.take(Tag.integer, "the version");
  const versionNumber = readSmallInteger(version);
  if (versionNumber !== 0) throw version.fault(`is ${versionNumber}, and PKCS#10 has only version 0`);
  const name = fields.take(Tag.sequence, "the subject");
  const subject = readName(name);
  const keyInfo = fields.take(Tag.sequence, "the public key");
  const key = readPublicKey(keyInfo);
  // RFC 2986 requires the attributes field even when it is empty. Old Netscape-style tools leave it out, which is
  // treated as no attributes.
  const { extensions, passwords } = readAttributes(fields.optional(contextTag(0), "the attributes"));
  fields.finish();
  const algorithm = readSignatureAlgorithm(request.take(Tag.sequence, "the signature algorithm"));
  const signature = request.last(Tag.bitString, "the signature");
  // The result is not needed. The call makes a malformed BIT STRING fail as a parse error.
  readWholeBytes(signature);
  const { san, keyUsage, extKeyUsage, isCa } = readExtensionValues(extensions);
  const csr: Csr = {
    der: withoutPasswords(whole.source.bytes, passwords),
    subject,
    commonNames: subject.filter(({ type }) => type === "CN").map(({ value }) => value),
    san,
    publicKey: key.description,
    keyUsage,
    extKeyUsage,
    isCa,
    extensions: extensions.map(({ oid, critical, wrapper }) => ({ oid, critical, value: wrapper.contentBytes })),
    signatureAlgorithm: { name: algorithm.name, hash: algorithm.hash },
  };
  const subjectAndKey = subject.some(needsUtf8) ? portableName(name) + keyInfo.der : der.slice(name.start, keyInfo.end);
  return { csr, original: der, signedBytes: body.derBytes, subjectAndKey, key, algorithm, signature, enveloped };
}

import { encode, encodeMagnitude, encodeNamedBits, encodeOid, sequence, Tag, TRUE } from "../asn1/index.ts";
import { type Binary, toBinary } from "../base/index.ts";
import type { Csr } from "../csr/index.ts";
import { ExtensionOid, ExtKeyUsageOid, KEY_USAGES } from "../x509/index.ts";
import type { Draft } from "./draft.ts";

const KNOWN_OIDS = new Map<string, Binary>(
  [...Object.values(ExtensionOid), ...Object.values(ExtKeyUsageOid)].map((oid) => [oid, encodeOid(oid)]),
);

function oidOf(dotted: string): Binary {
  return KNOWN_OIDS.get(dotted) ?? encodeOid(dotted);
}

export function encodeExtension(oid: string, critical: boolean, value: Binary): Binary {
  return sequence(oidOf(oid) + (critical ? TRUE : "") + encode(Tag.octetString, value));
}

const NOT_A_CA = encodeExtension(ExtensionOid.basicConstraints, true, sequence(""));
const CA_WITH_PATH_LENGTH_ZERO = encodeExtension(
  ExtensionOid.basicConstraints,
  true,
  sequence(TRUE + encodeMagnitude("\0")),
);

export function encodeExtKeyUsage(oids: readonly string[]): Binary {
  // RFC 3161 section 2.3 requires the extension to be critical in a time-stamping certificate.
  const isTimeStampingOnly = oids.length === 1 && oids[0] === ExtKeyUsageOid.timeStamping;
  return encodeExtension(
    ExtensionOid.extKeyUsage,
    isTimeStampingOnly,
    sequence(oids.reduce((all, oid) => all + oidOf(oid), "")),
  );
}

/** Encodes every extension except those that depend on the CA, which the signer adds. */
export function encodeExtensions(csr: Csr, { keyUsage, copied }: Draft): Binary {
  let extensions = csr.isCa ? CA_WITH_PATH_LENGTH_ZERO : NOT_A_CA;
  extensions += encodeExtension(
    ExtensionOid.keyUsage,
    true,
    encodeNamedBits(keyUsage.map((usage) => KEY_USAGES.indexOf(usage))),
  );
  if (csr.san.length > 0) {
    const names = sequence(csr.san.reduce((all, { encoded }) => all + encoded, ""));
    // RFC 5280 section 4.2.1.6 requires the SAN extension to be critical if the subject is empty.
    extensions += encodeExtension(ExtensionOid.subjectAltName, csr.subject.length === 0, names);
  }
  for (const { oid, critical, value } of copied) extensions += encodeExtension(oid, critical, toBinary(value));
  return extensions;
}

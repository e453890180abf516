import { Tag } from "../asn1/tags.ts";
import { encode, encodeNamedBits, encodeOid, sequence } from "../asn1/writer.ts";
import { ExtensionOid, KEY_USAGES, PurposeOid } from "../csr/oids.ts";
import type { Csr } from "../csr/types.ts";
import type { Draft } from "./draft.ts";

const TRUE = encode(Tag.boolean, [Uint8Array.of(0xff)]);
const KNOWN_OIDS = new Map<string, Uint8Array>(
  [...Object.values(ExtensionOid), ...Object.values(PurposeOid)].map((oid) => [oid, encodeOid(oid)]),
);

function oidOf(dotted: string): Uint8Array {
  return KNOWN_OIDS.get(dotted) ?? encodeOid(dotted);
}

export function encodeExtension(oid: string, critical: boolean, value: Uint8Array): Uint8Array {
  const wrapped = encode(Tag.octetString, [value]);
  return critical ? sequence(oidOf(oid), TRUE, wrapped) : sequence(oidOf(oid), wrapped);
}

const NOT_A_CA = encodeExtension(ExtensionOid.basicConstraints, true, sequence());
const LAST_CA = encodeExtension(
  ExtensionOid.basicConstraints,
  true,
  sequence(TRUE, encode(Tag.integer, [Uint8Array.of(0)])),
);

/** Every extension but the two key identifiers, which the signer adds. */
export function encodeExtensions(csr: Csr, draft: Draft): Uint8Array[] {
  const bits = draft.keyUsage.map((usage) => KEY_USAGES.indexOf(usage));
  const extensions = [
    csr.isCa ? LAST_CA : NOT_A_CA,
    encodeExtension(ExtensionOid.keyUsage, true, encodeNamedBits(bits)),
    encodeExtension(
      ExtensionOid.extKeyUsage,
      isTimeStampingOnly(draft),
      encode(Tag.sequence, draft.extKeyUsage.map(oidOf)),
    ),
  ];
  if (csr.san.length > 0) {
    const names = encode(
      Tag.sequence,
      csr.san.map(({ der }) => der),
    );
    // RFC 5280 section 4.2.1.6: with no subject, the names must not be overlooked.
    extensions.push(encodeExtension(ExtensionOid.subjectAltName, csr.subject.length === 0, names));
  }
  for (const { oid, critical, value } of draft.copied) extensions.push(encodeExtension(oid, critical, value));
  return extensions;
}

/** RFC 3161 section 2.3 requires this usage to be critical. */
function isTimeStampingOnly({ extKeyUsage }: Draft): boolean {
  return extKeyUsage.length === 1 && extKeyUsage[0] === PurposeOid.timeStamping;
}

// PKCS#7 SignedData (RFC 5652 section 5), which carries CSRs from Windows, bundles of certificates and EST's replies.
import { type BerNode, contextTag, encode, encodeMagnitude, encodeOid, readBer, sequence, Tag } from "../asn1/index.ts";
import type { Binary } from "../base/index.ts";

export const DATA_OID: Binary = encodeOid("1.2.840.113549.1.7.1");
const SIGNED_DATA_OID = encodeOid("1.2.840.113549.1.7.2");

export interface SignedData {
  /** The DER of the content's OID. */
  readonly type: Binary | undefined;
  readonly content: BerNode | undefined;
  readonly certificates: readonly Binary[];
}

export function isSignedData(bytes: Binary): boolean {
  const length = bytes.charCodeAt(1);
  return bytes.startsWith(SIGNED_DATA_OID, length > 0x80 ? 2 + (length & 0x7f) : 2);
}

export function readSignedData(bytes: Binary): SignedData {
  const [, , encapsulated, certificates] = readBer(bytes).children[1]?.children[0]?.children ?? [];
  const [type, content] = encapsulated?.children ?? [];
  return {
    type: type?.whole,
    content: content?.children[0],
    certificates: certificates?.tag === contextTag(0) ? certificates.children.map(({ whole }) => whole) : [],
  };
}

/** Encodes a certs-only SignedData, which has certificates but no content or signers (RFC 8551 section 3.8). */
export function encodeCertificatesOnly(certificates: readonly Binary[]): Binary {
  const none = encode(Tag.set, "");
  const content = encodeMagnitude("\x01") + none + sequence(DATA_OID);
  return sequence(
    SIGNED_DATA_OID + encode(contextTag(0), sequence(content + encode(contextTag(0), certificates.join("")) + none)),
  );
}

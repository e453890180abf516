// Windows certreq wraps a CSR in PKCS#7 or CMC (RFC 5272), in BER. Only the wrapping is read leniently.

import { type BerNode, CONSTRUCTED, contextTag, DerError, encodeOid, readBer, Tag } from "../asn1/index.ts";
import type { Binary } from "../base/index.ts";
import { DATA_OID, readSignedData } from "../x509/index.ts";
import { InputError, overLimit } from "./input-error.ts";
import { certificateError, severalCsrsError } from "./mistakes.ts";

const PKI_DATA = encodeOid("1.3.6.1.5.5.7.12.2");

function badEnvelope(problem: string): InputError {
  const fix = "Send the plain CSR. With certreq, set RequestType = PKCS10";
  return new InputError("bad_envelope", `The PKCS#7 or CMC envelope ${problem}`, fix);
}

/** BER may cut an OCTET STRING into pieces. */
function octetsOf(node: BerNode | undefined): Binary {
  if (node?.tag === (Tag.octetString | CONSTRUCTED)) return node.children.map(octetsOf).join("");
  if (node?.tag !== Tag.octetString) throw badEnvelope("holds no CSR");
  return node.content;
}

function csrInPkiData(content: Binary): Binary {
  const [, tagged = [], nested = []] = readBer(content).children.map(({ children }) => children);
  const count = tagged.length + nested.length;
  if (count > 1) throw severalCsrsError(count);
  if (tagged[0] && tagged[0].tag !== contextTag(0)) throw badEnvelope("holds a CSR that is not PKCS#10");
  const inner = (tagged[0] ?? nested[0])?.children[1];
  if (!inner) throw badEnvelope("holds no CSR");
  return inner.whole;
}

/** Returns the content of a SignedData envelope, which is a CSR or another envelope. */
export function openEnvelope(bytes: Binary): Binary {
  try {
    const { type, content, certificates } = readSignedData(bytes);
    if (!content && certificates.length > 0) throw certificateError();
    if (type === DATA_OID) return octetsOf(content);
    if (type === PKI_DATA) return csrInPkiData(octetsOf(content));
    throw badEnvelope("holds no CSR");
  } catch (error) {
    if (!(error instanceof DerError)) throw error;
    throw error.kind === "over_limit" ? overLimit(`The envelope ${error.message}`) : badEnvelope(error.message);
  }
}

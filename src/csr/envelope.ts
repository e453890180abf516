// Windows certreq wraps a CSR in PKCS#7 or CMC (RFC 5272), in BER. Only the wrapping is read leniently.
import { type AsnType, Constructed, fromBER, ObjectIdentifier, OctetString } from "asn1js";
import { type Binary, LIMITS, toBinary, toBytes } from "../base/index.ts";
import { InputError } from "./input-error.ts";
import { certificateError, severalCsrsError } from "./mistakes.ts";

const DATA = "1.2.840.113549.1.7.1";
const PKI_DATA = "1.3.6.1.5.5.7.12.2";
const CONTEXT_CLASS = 3;

function badEnvelope(problem: string): InputError {
  const fix = "Send the plain CSR. With certreq, set RequestType = PKCS10";
  return new InputError("bad_envelope", `The PKCS#7 or CMC envelope ${problem}`, fix);
}

function readBer(binary: Binary): AsnType {
  let parsed: ReturnType<typeof fromBER>;
  try {
    parsed = fromBER(toBytes(binary), { maxDepth: LIMITS.nesting, parseEmbedded: false });
  } catch {
    // asn1js throws on some malformed strings and times, where it otherwise reports.
    throw badEnvelope("is malformed");
  }
  if (parsed.offset === -1) throw badEnvelope(`is malformed, cut off or nested over ${LIMITS.nesting} levels deep`);
  if (parsed.offset !== binary.length) throw badEnvelope("has bytes left over at its end");
  return parsed.result;
}

function childrenOf(node: AsnType | undefined): AsnType[] {
  return node instanceof Constructed ? (node.valueBlock.value as AsnType[]) : [];
}

/** BER may cut an OCTET STRING into pieces. */
function octetsOf(node: AsnType | undefined): Binary {
  if (!(node instanceof OctetString)) throw badEnvelope("holds no CSR");
  return node.idBlock.isConstructed
    ? node.valueBlock.value.map(octetsOf).join("")
    : toBinary(node.valueBlock.valueHexView);
}

function csrInPkiData(content: Binary): Binary {
  const [, tagged, nested] = childrenOf(readBer(content));
  const requests = childrenOf(tagged);
  const count = requests.length + childrenOf(nested).length;
  if (count > 1) throw severalCsrsError(count);
  const [request] = requests;
  if (!request) {
    const inner = childrenOf(childrenOf(nested)[0])[1];
    if (!inner) throw badEnvelope("holds no CSR");
    return toBinary(inner.valueBeforeDecodeView);
  }
  const pkcs10 = childrenOf(request)[1];
  if (!pkcs10 || request.idBlock.tagClass !== CONTEXT_CLASS || request.idBlock.tagNumber !== 0) {
    throw badEnvelope("holds a CSR that is not PKCS#10");
  }
  return toBinary(pkcs10.valueBeforeDecodeView);
}

/** What a SignedData envelope holds: a CSR, or a further envelope. */
export function openEnvelope(bytes: Binary): Binary {
  const [, wrapper] = childrenOf(readBer(bytes));
  const [, , encapsulated, certificates] = childrenOf(childrenOf(wrapper)[0]);
  const [type, content] = childrenOf(encapsulated);
  if (!content && childrenOf(certificates).length > 0) throw certificateError();
  const octets = octetsOf(childrenOf(content)[0]);
  const oid = type instanceof ObjectIdentifier ? type.getValue() : undefined;
  if (oid === DATA) return octets;
  if (oid === PKI_DATA) return csrInPkiData(octets);
  throw badEnvelope("holds no CSR");
}

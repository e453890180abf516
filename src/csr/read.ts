import { DerError } from "../asn1/reader.ts";
import { Tag } from "../asn1/tags.ts";
import { encodeOid } from "../asn1/writer.ts";
import { type Binary, toBinary } from "../bytes.ts";
import { LIMITS } from "../limits.ts";
import { decodeText } from "../text/decode.ts";
import { unarmor } from "./armor.ts";
import { COPY_AGAIN, InputError, overLimit } from "./input-error.ts";
import { mentionsPrivateKey, mistakenDer, privateKeyError } from "./mistakes.ts";
import { type ParsedRequest, parseRequest } from "./parse.ts";

const SIGNED_DATA_OID = encodeOid("1.2.840.113549.1.7.2");
// A renewal that an enrolment agent signs again is three deep.
const MOST_ENVELOPES = 3;

/** Text may start with "0" too, but not with a long-form length or a tag after it. */
function isBinary(bytes: Uint8Array): boolean {
  const third = bytes[2];
  return bytes[0] === Tag.sequence && ((bytes[1] ?? 0) >= 0x80 || third === Tag.integer || third === Tag.sequence);
}

function isEnvelope(der: Binary): boolean {
  const length = der.charCodeAt(1);
  return der.startsWith(SIGNED_DATA_OID, length > 0x80 ? 2 + (length & 0x7f) : 2);
}

function toDer(input: Uint8Array | string): Binary {
  if (input.length > LIMITS.bodyBytes) throw overLimit(`The input is over the limit of ${LIMITS.bodyBytes} bytes`);
  const der = typeof input !== "string" && isBinary(input) ? toBinary(input) : unarmor(decodeText(input));
  if (der.length > LIMITS.derBytes) {
    throw overLimit(`The request is ${der.length} bytes of DER, over the limit of ${LIMITS.derBytes}`);
  }
  return der;
}

function explain(error: DerError, der: Binary): InputError {
  if (mentionsPrivateKey(der)) return privateKeyError();
  if (error.kind === "too_deep") return overLimit(`The request cannot be read: ${error.message}`);
  if (error.kind === "truncated") {
    const fix = `${COPY_AGAIN}. In a form post, URL-encode it, or each + is lost`;
    return new InputError("cut_off", `The request is cut off or has lost a part: ${error.message}`, fix);
  }
  const fix = "Make the request again, with a current tool";
  return mistakenDer(der) ?? new InputError("malformed", `The request is malformed: ${error.message}`, fix);
}

async function loadEnvelopeReader(): Promise<(envelope: Binary) => Binary> {
  try {
    // On demand: most requests have no envelope, and the page's first load has no room for a BER library.
    return (await import("./envelope.ts")).openEnvelope;
  } catch {
    const message = "This is a PKCS#7 or CMC envelope, and the code that opens those could not be loaded";
    throw new InputError("bad_envelope", message, "Reload the page with a connection, or send the plain request");
  }
}

/** Reads a request in any form that people bring. Throws an InputError that names what is wrong. */
export async function readRequest(input: Uint8Array | string): Promise<ParsedRequest> {
  let der = toDer(input);
  let envelopes = 0;
  while (isEnvelope(der)) {
    if (++envelopes > MOST_ENVELOPES) throw overLimit(`The request is in more than ${MOST_ENVELOPES} envelopes`);
    der = (await loadEnvelopeReader())(der);
  }
  try {
    return parseRequest(der, envelopes > 0);
  } catch (error) {
    throw error instanceof DerError ? explain(error, der) : error;
  }
}

import { DerError, encodeOid, Tag } from "../asn1/index.ts";
import { type Binary, decodeText, LIMITS, toBinary } from "../base/index.ts";
import { unarmor } from "./armor.ts";
import { COPY_AGAIN, InputError, overLimit } from "./input-error.ts";
import { mentionsPrivateKey, mistakenDer, privateKeyError } from "./mistakes.ts";
import { type ParsedCsr, parseCsr } from "./parse.ts";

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
    throw overLimit(`The CSR is ${der.length} bytes of DER, over the limit of ${LIMITS.derBytes}`);
  }
  return der;
}

function explain(error: DerError, der: Binary): InputError {
  if (error.kind === "over_limit") return overLimit(error.message);
  if (mentionsPrivateKey(der)) return privateKeyError();
  if (error.kind === "too_deep") return overLimit(`The CSR cannot be read: ${error.message}`);
  if (error.kind === "truncated") {
    const fix = `${COPY_AGAIN}. In a form post, URL-encode it, or each + is lost`;
    return new InputError("cut_off", `The CSR is cut off or has lost a part: ${error.message}`, fix);
  }
  const fix = "Make the CSR again, with a current tool";
  return mistakenDer(der) ?? new InputError("malformed", `The CSR is malformed: ${error.message}`, fix);
}

async function loadEnvelopeReader(): Promise<(envelope: Binary) => Binary> {
  try {
    // On demand: most CSRs have no envelope, and the page's first load has no room for a BER library.
    return (await import("./envelope.ts")).openEnvelope;
  } catch {
    const message = "This is a PKCS#7 or CMC envelope, and the code that opens those could not be loaded";
    throw new InputError("bad_envelope", message, "Reload the page with a connection, or send the plain CSR");
  }
}

/** Reads a CSR in any form that people bring. Throws an InputError that names what is wrong. */
export async function readCsr(input: Uint8Array | string): Promise<ParsedCsr> {
  let der = toDer(input);
  let envelopes = 0;
  while (isEnvelope(der)) {
    if (++envelopes > MOST_ENVELOPES) throw overLimit(`The CSR is in more than ${MOST_ENVELOPES} envelopes`);
    der = (await loadEnvelopeReader())(der);
  }
  try {
    return parseCsr(der, envelopes > 0);
  } catch (error) {
    throw error instanceof DerError ? explain(error, der) : error;
  }
}

import { DerError } from "../asn1/index.ts";
import { type Binary, decodeText, LIMITS, toBinary } from "../base/index.ts";
import { isBinary, isSignedData } from "../x509/index.ts";
import { unarmor } from "./armor.ts";
import { openEnvelope } from "./envelope.ts";
import { COPY_AGAIN, InputError, overLimit } from "./input-error.ts";
import { mentionsPrivateKey, mistakenDer, privateKeyError } from "./mistakes.ts";
import { type ParsedCsr, parseCsr } from "./parse.ts";

// A renewal request that a Windows enrolment agent signs again has three nested envelopes.
const MAX_ENVELOPES = 3;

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
  const fix = error.fix ?? "Make the CSR again, with a current tool";
  return mistakenDer(der) ?? new InputError("malformed", `The CSR is malformed: ${error.message}`, fix);
}

/** Reads a CSR from PEM, DER, base64 or a PKCS#7 envelope. Throws an InputError that says what is wrong. */
export function readCsr(input: Uint8Array | string): ParsedCsr {
  let der = toDer(input);
  let envelopes = 0;
  while (isSignedData(der)) {
    if (++envelopes > MAX_ENVELOPES) throw overLimit(`The CSR is in more than ${MAX_ENVELOPES} envelopes`);
    der = openEnvelope(der);
  }
  try {
    return parseCsr(der, envelopes > 0);
  } catch (error) {
    throw error instanceof DerError ? explain(error, der) : error;
  }
}

// Finds a CSR in text. Leniency here cannot change a name, because the CSR's signature is verified on the decoded
// bytes.
import { type Binary, fromBase64, printable, shorten } from "../base/index.ts";
import { compact, findBlocks, unescapeText } from "../x509/index.ts";
import { COPY_AGAIN, InputError, MAKE_A_CSR } from "./input-error.ts";
import { certificateError, mentionsPrivateKey, privateKeyError, publicKeyError, severalCsrsError } from "./mistakes.ts";

const CSR_LABEL = /^(?:NEW )?CERTIFICATE REQUEST$/;
const ENVELOPE_LABEL = /^(?:PKCS ?#?7|CMS|CMC)/;
// The base64 of any DER SEQUENCE that is long enough to be a CSR or a key starts like this.
const DER_START = /^M[A-I][\w+/-]{30}/;

function decodePiece(text: string): Binary {
  // ACME and JWT tools write base64url.
  const base64 = text.replaceAll("-", "+").replaceAll("_", "/");
  const der = fromBase64(base64);
  if (der !== undefined) return der;
  const stray = /[^A-Za-z0-9+/]/u.exec(base64)?.[0];
  if (stray === undefined) throw new InputError("cut_off", "The CSR's base64 is cut off", COPY_AGAIN);
  throw new InputError("bad_base64", `The CSR holds "${printable(stray)}", which is not base64`, COPY_AGAIN);
}

/**
 * Padding ends the data (RFC 2045 section 6.8), so any words after the padding are ignored. Further DER after the
 * padding is kept, so that a second CSR or a private key is detected and refused.
 */
function decodeBody(body: string): Binary {
  const clean = fromBase64(body);
  if (clean !== undefined) return clean;
  const [first = "", ...rest] = compact(body).split(/=+/);
  return [first, ...rest.filter((piece) => DER_START.test(piece))].map(decodePiece).join("");
}

function decodeBare(text: string): Binary {
  const base64 = compact(text).replace(/^["']|["']$/g, "");
  if (base64 === "") throw new InputError("empty", "The CSR is empty", MAKE_A_CSR);
  if (DER_START.test(base64)) return decodeBody(base64);
  if (/^(?:ssh-(?:rsa|ed25519|dss)|ecdsa-sha2-)/.test(base64)) throw publicKeyError();
  if (base64.startsWith("LS0tLS1CRUdJTi")) {
    const fix = "Decode it once (`base64 -d`) and send the result";
    throw new InputError("not_a_request", "This is a PEM file that was base64-encoded a second time", fix);
  }
  const message = "This is not a CSR: it has no BEGIN CERTIFICATE REQUEST line and is not base64 or DER";
  throw new InputError("not_a_request", message, MAKE_A_CSR);
}

function wrongBlockError(label: string): InputError {
  if (/^(?:X509 |TRUSTED )?CERTIFICATE$/.test(label)) return certificateError();
  if (label.endsWith("PUBLIC KEY")) return publicKeyError();
  return new InputError("not_a_request", `This is a ${shorten(label)} block, not a CSR`, MAKE_A_CSR);
}

/** Returns the bytes of the single CSR, or PKCS#7 envelope, in a text. */
export function unarmor(original: string): Binary {
  const text = unescapeText(original);
  if (mentionsPrivateKey(text)) throw privateKeyError();
  const blocks = findBlocks(text);
  if (!blocks[0]) return decodeBare(text);
  const requests = blocks.filter(({ label }) => CSR_LABEL.test(label));
  if (requests.length > 1) throw severalCsrsError(requests.length);
  const block = requests[0] ?? blocks.find(({ label }) => ENVELOPE_LABEL.test(label));
  if (!block) throw wrongBlockError(blocks[0].label);
  if (block.body === undefined) {
    throw new InputError("cut_off", "The CSR is cut off: its BEGIN or END line is missing", COPY_AGAIN);
  }
  return decodeBody(block.body);
}

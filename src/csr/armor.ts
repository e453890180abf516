// Finds a request in text. The signature covers every byte that comes out, so leniency here cannot change a name.
import { type Binary, fromBase64 } from "../bytes.ts";
import { printable, shorten } from "../text/printable.ts";
import { COPY_AGAIN, InputError, MAKE_A_REQUEST } from "./input-error.ts";
import {
  certificateError,
  mentionsPrivateKey,
  privateKeyError,
  publicKeyError,
  severalRequestsError,
} from "./mistakes.ts";

interface Block {
  label: string;
  /** Undefined where the END line is missing. */
  body: string | undefined;
}

// Word processors turn runs of hyphens into dashes, and mail may wrap a line inside the label.
const BOUNDARY = /[-\u2010-\u2015] ?(BEGIN|END)[\s>]{1,8}([A-Z0-9#\s>]{1,64})[-\u2010-\u2015]/g;
const DASHES = "-\u2010\u2011\u2012\u2013\u2014\u2015";
const REQUEST_LABEL = /^(?:NEW )?CERTIFICATE REQUEST$/;
const ENVELOPE_LABEL = /^(?:PKCS ?#?7|CMS|CMC)/;
// White space of every kind, invisible characters from chat and web pages, and mail or table quoting.
const FILLER = /[\s\u0085\u00ad\u200b-\u200f\u2060>|]/g;
// Every DER SEQUENCE of a useful size starts so in base64.
const DER_START = /^M[A-I][A-Za-z0-9+/]{30}/;

/** Undoes what JSON, shells, HTML and quoted-printable mail do to line ends and to base64's punctuation. */
function unescapeText(text: string): string {
  if (!/[\\<&]|=[023]/.test(text)) return text;
  return text
    .replace(/\\{1,8}u([0-9a-fA-F]{4})/g, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)))
    .replace(/\\{1,8}[nrt\r\n]|<br ?\/?>|&nbsp;|&gt;|&#(?:1[03]|x0?[adAD]);|=(?:0A|0D|20)/g, "\n")
    .replace(/\\{1,8}\//g, "/")
    .replace(/=3D/g, "=");
}

function trimDashes(text: string, from: number, to: number): string {
  let start = from;
  let end = to;
  while (start < end && DASHES.includes(text[start] as string)) start++;
  while (start < end && DASHES.includes(text[end - 1] as string)) end--;
  return text.slice(start, end);
}

function findBlocks(text: string): Block[] {
  const blocks: Block[] = [];
  let bodyStart: number | undefined;
  for (let match = BOUNDARY.exec(text); match; match = BOUNDARY.exec(text)) {
    const label = (match[2] as string).replace(/[\s>]+/g, " ").trim();
    const open = bodyStart === undefined ? undefined : blocks.at(-1);
    if (match[1] === "END" && open) open.body = trimDashes(text, bodyStart as number, match.index);
    else blocks.push({ label, body: undefined });
    bodyStart = match[1] === "BEGIN" ? match.index + match[0].length : undefined;
  }
  return blocks;
}

function compact(body: string): string {
  return body.replace(FILLER, "");
}

function decodePiece(base64: string): Binary {
  const der = fromBase64(base64);
  if (der !== undefined) return der;
  const stray = /[^A-Za-z0-9+/]/u.exec(base64)?.[0];
  if (stray === undefined) throw new InputError("cut_off", "The request's base64 is cut off", COPY_AGAIN);
  throw new InputError("bad_base64", `The request holds "${printable(stray)}", which is not base64`, COPY_AGAIN);
}

/**
 * Padding ends the data (RFC 2045 section 6.8), so words after it are text around the request.
 * More DER after it is kept, to be refused as the second request or the key that it is.
 */
function decodeBody(body: string): Binary {
  const clean = fromBase64(body);
  if (clean !== undefined) return clean;
  const [first = "", ...rest] = compact(body).split(/=+/);
  return [first, ...rest.filter((piece) => DER_START.test(piece))].map(decodePiece).join("");
}

function decodeBare(text: string): Binary {
  const base64 = compact(text).replace(/^["']|["']$/g, "");
  if (base64 === "") throw new InputError("empty", "The request is empty", MAKE_A_REQUEST);
  if (DER_START.test(base64)) return decodeBody(base64);
  if (/^(?:ssh-(?:rsa|ed25519|dss)|ecdsa-sha2-)/.test(base64)) throw publicKeyError();
  if (base64.startsWith("LS0tLS1CRUdJTi")) {
    const fix = "Decode it once (`base64 -d`) and send the result";
    throw new InputError("not_a_request", "This is a PEM file that was base64-encoded a second time", fix);
  }
  const message =
    "This is not a certificate request: it has no BEGIN CERTIFICATE REQUEST line and is not base64 or DER";
  throw new InputError("not_a_request", message, MAKE_A_REQUEST);
}

function wrongBlockError(label: string): InputError {
  if (/^(?:X509 |TRUSTED )?CERTIFICATE$/.test(label)) return certificateError();
  if (label.endsWith("PUBLIC KEY")) return publicKeyError();
  return new InputError(
    "not_a_request",
    `This is a ${shorten(label)} block, not a certificate request`,
    MAKE_A_REQUEST,
  );
}

/** The bytes of the one request, or envelope, in a text. */
export function unarmor(original: string): Binary {
  const text = unescapeText(original);
  if (mentionsPrivateKey(text)) throw privateKeyError();
  const blocks = findBlocks(text);
  if (!blocks[0]) return decodeBare(text);
  const requests = blocks.filter(({ label }) => REQUEST_LABEL.test(label));
  if (requests.length > 1) throw severalRequestsError(requests.length);
  const block = requests[0] ?? blocks.find(({ label }) => ENVELOPE_LABEL.test(label));
  if (!block) throw wrongBlockError(blocks[0].label);
  if (block.body === undefined) {
    throw new InputError("cut_off", "The request is cut off: its BEGIN or END line is missing", COPY_AGAIN);
  }
  return decodeBody(block.body);
}

/** Every complete PEM block of a file, for CA certificates and keys. `der` is undefined if it is not base64. */
export function readPemBlocks(text: string): { label: string; der: Binary | undefined }[] {
  return findBlocks(unescapeText(text)).map(({ label, body }) => ({
    label,
    der: body === undefined ? undefined : fromBase64(compact(body).replace(/=?=$/, "")),
  }));
}

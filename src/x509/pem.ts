// Finds PEM blocks in text, even after an editor, a mail client or a chat tool has altered the text.

import { Tag } from "../asn1/index.ts";
import { type Binary, fromBase64 } from "../base/index.ts";

interface Block {
  label: string;
  /** The body is undefined if the END line is missing. */
  body: string | undefined;
}

// Word processors turn runs of hyphens into dashes, and mail may wrap a line inside the label.
const BOUNDARY = /[-\u2010-\u2015] ?(BEGIN|END)[\s>]{1,8}([A-Z0-9#\s>]{1,64})[-\u2010-\u2015]/g;

const DASHES = "-\u2010\u2011\u2012\u2013\u2014\u2015";

// These characters are ignored in base64: white space, invisible characters from chat tools and web pages, and the `>`
// and `|` of quoted mail and tables.
const FILLER = /[\s\u0085\u00ad\u200b-\u200f\u2060>|]/g;

/** Undoes what JSON, shells, HTML and quoted-printable mail do to line ends and to base64's punctuation. */
export function unescapeText(text: string): string {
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

export function findBlocks(text: string): Block[] {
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

export function compact(body: string): string {
  return body.replace(FILLER, "");
}

/** Reads the PEM blocks of a certificate or key file. `der` is undefined if a block is cut off or is not base64. */
export function readPemBlocks(text: string): { label: string; der: Binary | undefined }[] {
  return findBlocks(unescapeText(text)).map(({ label, body }) => ({
    label,
    der: body === undefined ? undefined : fromBase64(compact(body).replace(/=?=$/, "")),
  }));
}

/**
 * Tells DER from text. The tag of a SEQUENCE is also the character "0", so the next bytes must look like a long-form
 * length, or like a short length and another tag.
 */
export function isBinary(bytes: Uint8Array): boolean {
  const third = bytes[2];
  return bytes[0] === Tag.sequence && ((bytes[1] ?? 0) >= 0x80 || third === Tag.integer || third === Tag.sequence);
}

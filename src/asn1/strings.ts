import { host } from "../base/index.ts";
import type { Element } from "./reader.ts";
import { Tag } from "./tags.ts";

const NOT_ASCII = /[\x80-\xff]/;
// `*`, `_`, `@` and `&` are outside the type, but Windows and appliances write them, and they have one reading.
const NOT_PRINTABLE = /[^A-Za-z0-9 '()+,\-./:=?*_@&]/;
const NOT_NUMERIC = /[^0-9 ]/;

function readRestricted(element: Element, forbidden: RegExp, type: string): string {
  const text = element.content;
  if (forbidden.test(text)) throw element.fault(`holds a character that ${type} cannot hold`);
  return text;
}

export function readAscii(element: Element): string {
  return readRestricted(element, NOT_ASCII, "an ASCII string (IA5String)");
}

function readUtf8(element: Element): string {
  const text = element.content;
  if (!NOT_ASCII.test(text)) return text;
  try {
    // A byte-order mark is kept: dropping it would validate another name than the one that is signed.
    return new host.TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(element.contentBytes);
  } catch {
    throw element.fault("is not valid UTF-8");
  }
}

function readFixedWidth(element: Element, width: number): string {
  const content = element.contentBytes;
  if (content.length % width !== 0) throw element.fault("ends in the middle of a character");
  let text = "";
  for (let at = 0; at < content.length; at += width) {
    const point = content.subarray(at, at + width).reduce((value, byte) => value * 256 + byte, 0);
    // Some parsers join surrogates and others refuse them.
    if (point > 0x10ffff || (point >= 0xd800 && point <= 0xdfff)) throw element.fault("holds an invalid character");
    text += String.fromCodePoint(point);
  }
  return text;
}

/** The text of any string type that a name may use. Undefined for other types. */
export function readString(element: Element): string | undefined {
  switch (element.tag) {
    case Tag.utf8String:
      return readUtf8(element);
    case Tag.printableString:
      return readRestricted(element, NOT_PRINTABLE, "a PrintableString");
    case Tag.ia5String:
      return readAscii(element);
    case Tag.numericString:
      return readRestricted(element, NOT_NUMERIC, "a NumericString");
    // Tools write Latin-1 here and OpenSSL reads it so. T.61's escape codes are control characters, which are refused.
    case Tag.teletexString:
      return element.content;
    // Windows writes these two for names outside ASCII.
    case Tag.bmpString:
      return readFixedWidth(element, 2);
    case Tag.universalString:
      return readFixedWidth(element, 4);
    default:
      return undefined;
  }
}

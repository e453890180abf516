import { host } from "../base/index.ts";
import type { Element } from "./reader.ts";
import { Tag } from "./tags.ts";

const NOT_ASCII = /[\x80-\xff]/;
// PrintableString excludes `*`, `_`, `@` and `&`. They are accepted because Windows and appliances write them, and
// their meaning is unambiguous.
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
    // A byte-order mark is kept, because otherwise the validated name would differ from the signed name.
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
    // Surrogates are refused, because some parsers join them into one character and others reject them.
    if (point > 0x10ffff || (point >= 0xd800 && point <= 0xdfff)) throw element.fault("holds an invalid character");
    text += String.fromCodePoint(point);
  }
  return text;
}

/** Decodes any string type that a name may use. Returns undefined for other types. */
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
    // Tools write Latin-1 in a TeletexString, and OpenSSL reads it as Latin-1. T.61's escape codes are control
    // characters, which the `issuable` step refuses.
    case Tag.teletexString:
      return element.content;
    // Windows writes BMPString and UniversalString for names outside ASCII.
    case Tag.bmpString:
      return readFixedWidth(element, 2);
    case Tag.universalString:
      return readFixedWidth(element, 4);
    default:
      return undefined;
  }
}

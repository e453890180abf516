import { LIMITS, toBinary } from "../base/index.ts";
import type { Element } from "./reader.ts";
import { Tag } from "./tags.ts";

// Seven base-128 digits are 49 bits, which a double holds exactly. UUID arcs are longer.
const SMALL_ARC_BYTES = 7;

function readArc(source: Uint8Array, start: number, end: number): number | bigint {
  if (end - start > SMALL_ARC_BYTES) {
    return source.subarray(start, end).reduce((arc, byte) => (arc << 7n) | BigInt(byte & 0x7f), 0n);
  }
  let arc = 0;
  for (let at = start; at < end; at++) arc = arc * 128 + ((source[at] as number) & 0x7f);
  return arc;
}

function splitFirstArc(arc: number | bigint): string {
  return arc < 80 ? `${Math.floor(Number(arc) / 40)}.${Number(arc) % 40}` : `2.${BigInt(arc) - 80n}`;
}

function decodeOid(element: Element): string {
  const { contentStart, end } = element;
  const source = element.source.bytes;
  if (end === contentStart || (source[end - 1] as number) >= 0x80) throw element.fault("is an unfinished OID");
  if (end - contentStart > LIMITS.oidBytes) throw element.fault(`is an OID of over ${LIMITS.oidBytes} bytes`);
  let dotted = "";
  for (let start = contentStart, at = start; at < end; at++) {
    if (source[start] === 0x80) throw element.fault("is an OID with a padded number, which parsers read differently");
    if ((source[at] as number) >= 0x80) continue;
    const arc = readArc(source, start, at + 1);
    dotted += start === contentStart ? splitFirstArc(arc) : `.${arc}`;
    start = at + 1;
  }
  return dotted;
}

// Decoded OIDs are cached, because nearly every CSR uses the same few and decoding them is the slowest part of parsing.
const oidCache = new Map<string, string>();
const MAX_CACHED_OIDS = 256;

export function readOid(element: Element): string {
  const known = oidCache.get(element.content);
  if (known !== undefined) return known;
  const dotted = decodeOid(element);
  if (oidCache.size === MAX_CACHED_OIDS) oidCache.clear();
  // The cache key is a new string, because a slice of the input would keep the whole CSR in memory.
  oidCache.set(toBinary(element.contentBytes), dotted);
  return dotted;
}

/** Reads a non-negative INTEGER as big-endian bytes with no leading zero. */
export function readMagnitude(element: Element): Uint8Array {
  const { contentStart, end } = element;
  const source = element.source.bytes;
  if (contentStart === end) throw element.fault("is an empty INTEGER");
  const first = source[contentStart] as number;
  if (first >= 0x80) throw element.fault("is negative");
  if (first === 0 && end - contentStart > 1 && (source[contentStart + 1] as number) < 0x80) {
    throw element.fault("is a padded INTEGER");
  }
  return source.subarray(first === 0 ? contentStart + 1 : contentStart, end);
}

export function readSmallInteger(element: Element): number {
  const magnitude = readMagnitude(element);
  if (magnitude.length > 4) throw element.fault("is too large");
  return magnitude.reduce((value, byte) => value * 256 + byte, 0);
}

/**
 * Reads a BOOLEAN whose default is FALSE. DER omits a default value, but an explicit FALSE is accepted because common
 * tools write it and it is unambiguous. TRUE must be 0xFF, because parsers disagree about other values.
 */
export function readFlag(element: Element | undefined): boolean {
  if (!element) return false;
  const value = element.source.bytes[element.contentStart];
  if (element.end - element.contentStart !== 1 || (value !== 0 && value !== 0xff)) {
    throw element.fault("is a BOOLEAN that is neither 0x00 nor 0xFF");
  }
  return value === 0xff;
}

/** The bytes of a BIT STRING that holds a key or a signature. */
export function readWholeBytes(element: Element): Uint8Array {
  if (element.contentStart === element.end || element.source.bytes[element.contentStart] !== 0) {
    throw element.fault("is not a whole number of bytes");
  }
  return element.source.bytes.subarray(element.contentStart + 1, element.end);
}

/** Returns the numbers of the bits that are set. DER forbids trailing zero bits, but they are harmless and accepted. */
export function readNamedBits(element: Element, count: number): number[] {
  const content = element.contentBytes;
  const unused = content[0] ?? 8;
  if (unused > 7 || (content.length === 1 && unused > 0)) throw element.fault("is a malformed BIT STRING");
  const bits: number[] = [];
  const length = (content.length - 1) * 8;
  for (let bit = 0; bit < length; bit++) {
    if (!((content[1 + (bit >> 3)] as number) & (0x80 >> (bit & 7)))) continue;
    if (bit >= length - unused) throw element.fault("sets a bit that it declares unused");
    if (bit >= count) throw element.fault(`sets bit ${bit}, which has no meaning`);
    bits.push(bit);
  }
  return bits;
}

/**
 * Reads a UTCTime or GeneralizedTime in the form that RFC 5280 section 4.1.2.5 requires, as milliseconds since 1970.
 */
export function readTime(element: Element): number {
  const text = element.content;
  const full = element.tag === Tag.utcTime ? (text < "50" ? "20" : "19") + text : text;
  const form = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)Z$/;
  const time = form.test(full) ? Date.parse(full.replace(form, "$1-$2-$3T$4:$5:$6Z")) : Number.NaN;
  if (Number.isNaN(time)) throw element.fault("is not a valid time");
  return time;
}

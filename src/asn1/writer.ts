import type { Binary } from "../base/index.ts";
import { Tag } from "./tags.ts";

const byte = String.fromCharCode;

export function encode(tag: number, content: Binary): Binary {
  if (content.length < 0x80) return byte(tag, content.length) + content;
  let length = "";
  for (let rest = content.length; rest > 0; rest >>>= 8) length = byte(rest & 0xff) + length;
  return byte(tag, 0x80 | length.length) + length + content;
}

export function sequence(content: Binary): Binary {
  return encode(Tag.sequence, content);
}

export const NULL: Binary = encode(Tag.null, "");
export const TRUE: Binary = encode(Tag.boolean, "\xff");

export function encodeOid(dotted: string): Binary {
  const [first = 0n, second = 0n, ...rest] = dotted.split(".").map(BigInt);
  const arcs = [first * 40n + second, ...rest].map((arc) => {
    let digits = byte(Number(arc & 0x7fn));
    for (let high = arc >> 7n; high > 0n; high >>= 7n) digits = byte(Number(high & 0x7fn) | 0x80) + digits;
    return digits;
  });
  return encode(Tag.oid, arcs.join(""));
}

/**
 * Encodes big-endian bytes as a non-negative INTEGER. Leading zeros are dropped, and a zero byte is added if the first
 * bit is set.
 */
export function encodeMagnitude(magnitude: Binary): Binary {
  let start = 0;
  while (magnitude[start] === "\0") start++;
  const digits = magnitude.slice(start);
  return encode(Tag.integer, digits.charCodeAt(0) < 0x80 ? digits : `\0${digits}`);
}

export function encodeWholeBytes(bytes: Binary): Binary {
  return encode(Tag.bitString, `\0${bytes}`);
}

/** A BIT STRING with these bits set and no trailing zero bit. */
export function encodeNamedBits(bits: readonly number[]): Binary {
  const highest = Math.max(-1, ...bits);
  let content = byte(7 - (highest & 7));
  for (let index = 0; index <= highest >> 3; index++) {
    content += byte(bits.reduce((octet, bit) => (bit >> 3 === index ? octet | (0x80 >> (bit & 7)) : octet), 0));
  }
  return encode(Tag.bitString, content);
}

function twoDigits(value: number): string {
  return byte(0x30 + Math.floor(value / 10), 0x30 + (value % 10));
}

/** RFC 5280 section 4.1.2.5 requires UTCTime through 2049, and GeneralizedTime from 2050. */
export function encodeTime(time: Date): Binary {
  const year = time.getUTCFullYear();
  const day = twoDigits(year % 100) + twoDigits(time.getUTCMonth() + 1) + twoDigits(time.getUTCDate());
  const text = `${day}${twoDigits(time.getUTCHours())}${twoDigits(time.getUTCMinutes())}${twoDigits(time.getUTCSeconds())}Z`;
  return year < 2050
    ? encode(Tag.utcTime, text)
    : encode(Tag.generalizedTime, twoDigits(Math.floor(year / 100)) + text);
}

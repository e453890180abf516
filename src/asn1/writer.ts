import { copyInto, fromLatin1, totalLength } from "../bytes.ts";
import { Tag } from "./tags.ts";

export function encode(tag: number, parts: readonly Uint8Array[]): Uint8Array {
  const length = totalLength(parts);
  const lengthBytes = length < 0x80 ? 0 : 4 - (Math.clz32(length) >> 3);
  const der = new Uint8Array(2 + lengthBytes + length);
  der[0] = tag;
  der[1] = lengthBytes === 0 ? length : 0x80 | lengthBytes;
  for (let index = 0; index < lengthBytes; index++) der[1 + lengthBytes - index] = length >>> (8 * index);
  copyInto(der, 2 + lengthBytes, parts);
  return der;
}

export function sequence(...parts: Uint8Array[]): Uint8Array {
  return encode(Tag.sequence, parts);
}

export function encodeOid(dotted: string): Uint8Array {
  const [first = 0n, second = 0n, ...rest] = dotted.split(".").map(BigInt);
  const content = [first * 40n + second, ...rest].flatMap((arc) => {
    const digits = [Number(arc & 0x7fn)];
    for (let high = arc >> 7n; high > 0n; high >>= 7n) digits.unshift(Number(high & 0x7fn) | 0x80);
    return digits;
  });
  return encode(Tag.oid, [Uint8Array.from(content)]);
}

/** A non-negative INTEGER from big-endian bytes: leading zeros go, and one is added before a high bit. */
export function encodeMagnitude(magnitude: Uint8Array): Uint8Array {
  let start = 0;
  while (magnitude[start] === 0) start++;
  const digits = magnitude.subarray(start);
  return encode(Tag.integer, (digits[0] ?? 0x80) >= 0x80 ? [Uint8Array.of(0), digits] : [digits]);
}

export function encodeWholeBytes(bytes: Uint8Array): Uint8Array {
  return encode(Tag.bitString, [Uint8Array.of(0), bytes]);
}

/** A BIT STRING with these bits set and no trailing zero bit. */
export function encodeNamedBits(bits: readonly number[]): Uint8Array {
  const highest = Math.max(-1, ...bits);
  const content = new Uint8Array(2 + (highest >> 3));
  content[0] = 7 - (highest & 7);
  for (const bit of bits) content[1 + (bit >> 3)] = (content[1 + (bit >> 3)] as number) | (0x80 >> (bit & 7));
  return encode(Tag.bitString, [content]);
}

/** RFC 5280 section 4.1.2.5: UTCTime through 2049, GeneralizedTime from 2050. */
export function encodeTime(time: Date): Uint8Array {
  const text = `${time.toISOString().slice(0, 19).replace(/\D/g, "")}Z`;
  return time.getUTCFullYear() < 2050
    ? encode(Tag.utcTime, [fromLatin1(text.slice(2))])
    : encode(Tag.generalizedTime, [fromLatin1(text)]);
}

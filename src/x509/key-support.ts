// Runtimes differ in which unusual keys they accept. This file decides instead, so that the verdict is the same on all.
import { shorten, toBigInt } from "../base/index.ts";
import { hasStandardSize } from "./dsa.ts";
import type { KeyMaterial } from "./public-key.ts";

/** workerd imports RSA keys with only these exponents. */
const RSA_EXPONENTS = [3n, 17n, 37n, 65537n];
const MIN_RSA_BITS = 1024;
const ED25519_PRIME = 2n ** 255n - 19n;
const ORDER_8_Y = 0x7a03ac9277fdc74ec6cc392cfa53202a0f67100d760b3cba4fd84d3d706a17c7n;

/**
 * Tells whether a point has small order, so that anyone could sign for it, or has a y coordinate that is not reduced.
 */
export function isDegenerateEd25519Point(encoded: Uint8Array): boolean {
  const y = BigInt.asUintN(255, toBigInt(encoded.slice().reverse()));
  return y <= 1n || y >= ED25519_PRIME - 1n || y === ORDER_8_Y || y === ED25519_PRIME - ORDER_8_Y;
}

function unsupportedRsa(bits: number, modulus: Uint8Array, exponentBytes: Uint8Array): string | undefined {
  if (bits < MIN_RSA_BITS) return `an RSA key of ${bits} bits, under the minimum of ${MIN_RSA_BITS}`;
  if (bits % 8 !== 0) return `an RSA key of ${bits} bits, which is not a whole number of bytes`;
  if ((modulus.at(-1) as number) % 2 === 0) return "an RSA key with an even modulus";
  const exponent = toBigInt(exponentBytes);
  if (RSA_EXPONENTS.includes(exponent)) return undefined;
  return `an RSA key with exponent ${shorten(String(exponent), 24)}, not 3, 17, 37 or 65537`;
}

/** Describes why a key is not supported, or returns undefined if it is supported. */
export function unsupportedKey({ description, bytes, curve, dsa }: KeyMaterial): string | undefined {
  const { type, name, bits, rsa } = description;
  if (rsa) return unsupportedRsa(bits, rsa.modulus, rsa.exponent);
  if (curve) {
    const uncompressed = bytes[0] === 4 && bytes.length === 1 + 2 * curve.bytes;
    return uncompressed ? undefined : `an ${name} key whose point is compressed or malformed`;
  }
  if (dsa) return hasStandardSize(dsa) ? undefined : `a ${name} key, whose size is not one of FIPS 186-4`;
  if (type === "ED25519") return isDegenerateEd25519Point(bytes) ? "a degenerate Ed25519 key" : undefined;
  return `of type ${name}`;
}

import { bitLength, LIMITS, modularPower, toBigInt } from "../base/index.ts";
import type { DsaKey } from "./public-key.ts";

/** Tells whether the key's sizes are in the range of FIPS 186-4. That range also limits the cost of verifying. */
export function hasStandardSize({ p, q }: DsaKey): boolean {
  return bitLength(p) >= 1024 && bitLength(p) <= LIMITS.dsaBits && [160, 224, 256].includes(bitLength(q));
}

/** Verifies a DSA signature as in FIPS 186-4 section 4.7. It is written here because WebCrypto has no DSA. */
export function verifyDsa(key: DsaKey, digest: Uint8Array, r: bigint, s: bigint): boolean {
  const [p, q, g, y] = [key.p, key.q, key.g, key.y].map(toBigInt) as [bigint, bigint, bigint, bigint];
  if (r <= 0n || r >= q || s <= 0n || s >= q) return false;
  // With a g or y outside the group of order q, anyone could make a signature that verifies.
  const inGroup = (value: bigint): boolean => value > 1n && value < p - 1n && modularPower(value, q, p) === 1n;
  const inverse = modularPower(s, q - 2n, q);
  if ((inverse * s) % q !== 1n || !inGroup(g) || !inGroup(y)) return false;
  const hash = toBigInt(digest.subarray(0, key.q.length));
  return ((modularPower(g, (hash * inverse) % q, p) * modularPower(y, (r * inverse) % q, p)) % p) % q === r;
}

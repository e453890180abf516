import {
  DerError,
  type Element,
  encodeMagnitude,
  encodeOid,
  encodeWholeBytes,
  NULL,
  openBits,
  readMagnitude,
  readWholeBytes,
  sequence,
  Tag,
} from "../asn1/index.ts";
import { type Binary, type CryptoProvider, toBigInt, toBinary, toBytes } from "../base/index.ts";
import { KeyOid, type Scheme, type SignatureAlgorithm } from "./algorithms.ts";
import { verifyDsa } from "./dsa.ts";
import { isDegenerateEd25519Point } from "./key-support.ts";
import type { KeyMaterial } from "./public-key.ts";

/** The parts of a CSR or a certificate that are needed to verify its signature. */
export interface Signed {
  readonly signedBytes: Uint8Array;
  readonly algorithm: SignatureAlgorithm;
  /** A BIT STRING of whole bytes. */
  readonly signature: Element;
}

const HASHES = ["SHA-256", "SHA-384", "SHA-512", "SHA-1"];
const KEY_TYPES: Readonly<Record<Scheme, string>> = {
  RSA: "RSA",
  "RSA-PSS": "RSA",
  ECDSA: "EC",
  DSA: "DSA",
  Ed25519: "ED25519",
};

function readPair(signature: Element): [r: Uint8Array, s: Uint8Array] {
  const pair = openBits(signature).last(Tag.sequence, "the signature").open();
  return [readMagnitude(pair.take(Tag.integer, "r")), readMagnitude(pair.last(Tag.integer, "s"))];
}

/** WebCrypto takes r and s side by side, each padded to the curve's size. */
function toFixedWidth(signature: Element, width: number): Uint8Array {
  const [r, s] = readPair(signature);
  if (r.length > width || s.length > width) throw new DerError("the signature is too long for the curve");
  const fixed = new Uint8Array(2 * width);
  fixed.set(r, width - r.length);
  fixed.set(s, 2 * width - s.length);
  return fixed;
}

/** WebCrypto gives r and s at a fixed width. DER wants each as an INTEGER of the shortest form. */
export function encodeEcdsaSignature(fixed: Binary): Binary {
  const half = fixed.length / 2;
  return sequence(encodeMagnitude(fixed.slice(0, half)) + encodeMagnitude(fixed.slice(half)));
}

/** WebCrypto cannot import an RSASSA-PSS key, so the same modulus and exponent are encoded as a plain RSA key. */
function plainRsaKey({ description, bytes }: KeyMaterial): Uint8Array {
  if (!description.rsa?.pssOnly) return description.der;
  return toBytes(sequence(sequence(encodeOid(KeyOid.rsa) + NULL) + encodeWholeBytes(toBinary(bytes))));
}

function suitsKey({ scheme, pss }: SignatureAlgorithm, key: KeyMaterial): boolean {
  if (!scheme || KEY_TYPES[scheme] !== key.description.type) return false;
  if (!key.description.rsa?.pssOnly) return true;
  if (!pss || !key.pss) return pss !== undefined;
  return pss.hash === key.pss.hash && pss.maskHash === key.pss.maskHash && pss.saltLength >= key.pss.saltLength;
}

async function verifies(signed: Signed, key: KeyMaterial, { subtle }: CryptoProvider): Promise<boolean> {
  const { signedBytes } = signed;
  const { hash, pss } = signed.algorithm;
  if (key.curve) {
    const fixed = toFixedWidth(signed.signature, key.curve.bytes);
    const imported = await subtle.importKey("raw", key.bytes, { name: "ECDSA", namedCurve: key.curve.name }, false, [
      "verify",
    ]);
    return await subtle.verify({ name: "ECDSA", hash }, imported, fixed, signedBytes);
  }
  const signature = readWholeBytes(signed.signature);
  if (key.description.rsa) {
    // These cases are refused here because WebCrypto providers differ. Some pad a short signature, and some treat a
    // huge salt length as "any length".
    if (signature.length * 8 !== key.description.bits || (pss && pss.saltLength > signature.length)) return false;
    const name = pss ? "RSA-PSS" : "RSASSA-PKCS1-v1_5";
    const imported = await subtle.importKey("spki", plainRsaKey(key), { name, hash }, false, ["verify"]);
    return await subtle.verify({ name, saltLength: pss?.saltLength }, imported, signature, signedBytes);
  }
  if (key.dsa) {
    const [r, s] = readPair(signed.signature);
    const digest = new Uint8Array(await subtle.digest(hash as string, signedBytes));
    return verifyDsa(key.dsa, digest, toBigInt(r), toBigInt(s));
  }
  if (signature.length !== 64 || isDegenerateEd25519Point(signature.subarray(0, 32))) return false;
  const imported = await subtle.importKey("raw", key.bytes, { name: "Ed25519" }, false, ["verify"]);
  return await subtle.verify({ name: "Ed25519" }, imported, signature, signedBytes);
}

/** Returns the algorithm's name if Kedge cannot verify it, or undefined if it can. */
export function unsupportedAlgorithm({ name, scheme, hash, pss }: SignatureAlgorithm): string | undefined {
  if (!scheme || (hash && !HASHES.includes(hash))) return name;
  return pss && pss.maskHash !== hash ? `${name} and a mask of ${pss.maskHash}` : undefined;
}

export async function isSignedBy(signed: Signed, key: KeyMaterial, crypto: CryptoProvider): Promise<boolean> {
  // For an EC point that is not on its curve, some providers throw and others return false. Both count as a bad
  // signature.
  return suitsKey(signed.algorithm, key) && (await verifies(signed, key, crypto).catch(() => false));
}

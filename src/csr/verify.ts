import { DerError, type Element, openBits } from "../asn1/reader.ts";
import { Tag } from "../asn1/tags.ts";
import { readMagnitude, readWholeBytes } from "../asn1/values.ts";
import { encodeOid, encodeWholeBytes, NULL, sequence } from "../asn1/writer.ts";
import { toBigInt } from "../bigint.ts";
import { toBinary, toBytes } from "../bytes.ts";
import type { Provider } from "../platform.ts";
import type { Finding } from "../policy/report.ts";
import { KeyOid, type Scheme, type SignatureAlgorithm } from "./algorithms.ts";
import { verifyDsa } from "./dsa.ts";
import { isDegenerateEd25519Point, unsupportedKey } from "./key-support.ts";
import type { ParsedRequest } from "./parse.ts";
import type { KeyMaterial } from "./public-key.ts";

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

/** WebCrypto imports no key that is marked for PSS alone, so it is given the same numbers as a plain RSA key. */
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

async function verifies(signed: ParsedRequest, { subtle }: Provider): Promise<boolean> {
  const { signedBytes, key } = signed;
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
    // Some providers pad a short signature, and some read a huge salt length as "any".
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

function unsupportedAlgorithm({ name, scheme, hash, pss }: SignatureAlgorithm): string | undefined {
  if (!scheme || (hash && !HASHES.includes(hash))) return name;
  return pss && pss.maskHash !== hash ? `${name} and a mask of ${pss.maskHash}` : undefined;
}

/** Checks a signature over the original bytes. Returns what is wrong, or undefined. */
export async function signatureFault(signed: ParsedRequest, crypto: Provider): Promise<Finding | undefined> {
  const { key } = signed;
  const badKey = unsupportedKey(key);
  if (badKey) {
    return {
      code: "unsupported_key",
      field: "publicKey",
      value: key.description.name,
      message: `The key is not supported: it is ${badKey}`,
      fix: "Make a new key: EC P-256, P-384 or P-521, Ed25519, or RSA of 2048 bits or more",
    };
  }
  const badAlgorithm = unsupportedAlgorithm(signed.algorithm);
  if (badAlgorithm) {
    return {
      code: "unsupported_signature",
      field: "signature",
      value: signed.algorithm.name,
      message: `The signature algorithm is not supported: ${badAlgorithm}`,
      fix: "Sign the request with SHA-256, SHA-384 or SHA-512",
    };
  }
  // A point off its curve makes one provider throw and another answer false. Both are the same refusal.
  if (suitsKey(signed.algorithm, key) && (await verifies(signed, crypto).catch(() => false))) return undefined;
  return {
    code: "bad_signature",
    field: "signature",
    message: `The ${signed.algorithm.name} signature does not verify under the request's own ${key.description.name} key`,
    fix: "Make the request again: it was changed after signing, or signed with another key",
  };
}

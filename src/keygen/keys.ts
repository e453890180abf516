import { KEY_KINDS, type KeyKind } from "../analysis/advice/index.ts";
import { toPem } from "../base/index.ts";

export type KeyAlgorithm = RsaHashedKeyGenParams | EcKeyGenParams | Algorithm;

export function rsaAlgorithm(modulusLength: number, exponent: readonly number[] = [1, 0, 1]): KeyAlgorithm {
  return { name: "RSASSA-PKCS1-v1_5", hash: "SHA-256", modulusLength, publicExponent: Uint8Array.from(exponent) };
}

export function algorithmOf(kind: KeyKind): KeyAlgorithm {
  const { type, bits } = KEY_KINDS[kind];
  if (type === "RSA") return rsaAlgorithm(bits);
  return type === "EC" ? { name: "ECDSA", namedCurve: `P-${bits}` } : { name: "Ed25519" };
}

export async function makeKeys(algorithm: KeyAlgorithm): Promise<CryptoKeyPair> {
  return (await crypto.subtle.generateKey(algorithm, true, ["sign", "verify"])) as CryptoKeyPair;
}

export function signingAlgorithmOf({ privateKey }: CryptoKeyPair): EcdsaParams {
  const { name, namedCurve } = privateKey.algorithm as EcKeyGenParams;
  return { name, hash: { "P-384": "SHA-384", "P-521": "SHA-512" }[namedCurve] ?? "SHA-256" };
}

export async function privateKeyPem({ privateKey }: CryptoKeyPair): Promise<string> {
  return toPem("PRIVATE KEY", new Uint8Array(await crypto.subtle.exportKey("pkcs8", privateKey)));
}

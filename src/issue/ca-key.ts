import { encodeMagnitude, encodeOid, NULL, sequence } from "../asn1/index.ts";
import { type Binary, type Provider, toBinary, toBytes, toSharedBytes } from "../base/index.ts";
import { type KeyMaterial, SIGNATURES, unsupportedKey } from "../x509/index.ts";
import { caError } from "./ca-error.ts";
import { type CaFile, readCaPkcs8 } from "./ca-files.ts";

export interface CaKey {
  /** The AlgorithmIdentifier of its signatures. */
  readonly algorithmDer: Binary;
  /** The signature in the form that X.509 has it. */
  sign(data: Binary): Promise<Binary>;
}

const SMALLEST_RSA_BITS = 2048;

function assertUsable(key: KeyMaterial): void {
  const { type, name, bits, rsa } = key.description;
  const tooSmall = rsa && bits < SMALLEST_RSA_BITS;
  const problem = unsupportedKey(key) ?? (type === "DSA" || rsa?.pssOnly || tooSmall ? name : undefined);
  if (problem)
    throw caError(`the CA's key is ${problem}. Use RSA from 2048 bits, EC P-256, P-384 or P-521, or Ed25519`);
}

/** The key, if what it signs verifies under the certificate. What is signed is no DER, so it can pass for nothing. */
async function importMatching(
  pkcs8: Uint8Array,
  publicKey: KeyMaterial,
  algorithm: { name: string },
  { subtle }: Provider,
): Promise<object | undefined> {
  try {
    const key = await subtle.importKey("pkcs8", pkcs8, algorithm, false, ["sign"]);
    const certified = await subtle.importKey("spki", publicKey.description.der, algorithm, false, ["verify"]);
    const probe = toBytes("Kedge key check");
    const signature = new Uint8Array(await subtle.sign(algorithm, key, probe));
    return (await subtle.verify(algorithm, certified, signature, probe)) ? key : undefined;
  } catch {
    return undefined;
  }
}

/** WebCrypto gives r and s at a fixed width. DER wants each as an INTEGER of the shortest form. */
export function encodeEcdsaSignature(fixed: Binary): Binary {
  const half = fixed.length / 2;
  return sequence(encodeMagnitude(fixed.slice(0, half)) + encodeMagnitude(fixed.slice(half)));
}

export async function loadCaKey(
  file: CaFile,
  publicKey: KeyMaterial,
  chosenHash: string | undefined,
  crypto: Provider,
): Promise<CaKey> {
  assertUsable(publicKey);
  const { curve, description } = publicKey;
  const scheme = curve ? "ECDSA" : description.rsa ? "RSA" : "Ed25519";
  const hash = scheme === "Ed25519" ? undefined : (chosenHash ?? curve?.usualHash ?? "SHA-256");
  const algorithm = { name: scheme === "RSA" ? "RSASSA-PKCS1-v1_5" : scheme, hash, namedCurve: curve?.name };
  const key = await importMatching(toBytes(readCaPkcs8(file, publicKey)), publicKey, algorithm, crypto);
  if (!key) throw caError(`the CA key does not match its certificate, which is for another ${description.name} key`);
  const oid = Object.entries(SIGNATURES).find(([, known]) => known[0] === scheme && known[1] === hash)?.[0] as string;
  return {
    algorithmDer: sequence(encodeOid(oid) + (description.rsa ? NULL : "")),
    async sign(data: Binary): Promise<Binary> {
      const signature = toBinary(new Uint8Array(await crypto.subtle.sign(algorithm, key, toSharedBytes(data))));
      return curve ? encodeEcdsaSignature(signature) : signature;
    },
  };
}

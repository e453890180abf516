import { encodeOid, NULL, readDer, sequence } from "../asn1/index.ts";
import { type Binary, toBinary, toBytes } from "../base/index.ts";
import {
  encodeEcdsaSignature,
  type KeyMaterial,
  readSignatureAlgorithm,
  SIGNATURES,
  unsupportedKey,
} from "../x509/index.ts";
import { caError } from "./ca-error.ts";
import type { CaFile } from "./ca-files.ts";
import { ExternalKey, type KeySettings } from "./external-key.ts";
import type { SigningAlgorithm, SigningKey } from "./signing-key.ts";
import { importSoftwareKey } from "./software-key.ts";

export interface CaKey {
  /** The AlgorithmIdentifier of this key's signatures. */
  readonly algorithmDer: Binary;
  /** Returns the signature in its X.509 encoding, which for ECDSA is DER. */
  sign(data: Binary): Promise<Binary>;
  /** Throws a SignerError if the key is external and cannot sign. */
  check(): Promise<void>;
}

const MIN_RSA_BITS = 2048;

export function assertUsableCaKey(key: KeyMaterial): void {
  const { type, name, bits, rsa } = key.description;
  const tooSmall = rsa && bits < MIN_RSA_BITS;
  const problem = unsupportedKey(key) ?? (type === "DSA" || rsa?.pssOnly || tooSmall ? name : undefined);
  if (problem)
    throw caError(`the CA's key is ${problem}. Use RSA from 2048 bits, EC P-256, P-384 or P-521, or Ed25519`);
}

function isSigningKey(key: CaFile | SigningKey): key is SigningKey {
  return typeof (key as Partial<SigningKey> | undefined)?.sign === "function";
}

export async function loadCaKey(
  key: CaFile | SigningKey,
  publicKey: KeyMaterial,
  settings: KeySettings & { readonly hash: SigningAlgorithm["hash"] },
): Promise<CaKey> {
  assertUsableCaKey(publicKey);
  const { curve, description } = publicKey;
  const scheme = curve ? "ECDSA" : description.rsa ? "RSA" : "Ed25519";
  const hash = scheme === "Ed25519" ? undefined : (settings.hash ?? curve?.usualHash ?? "SHA-256");
  const signingAlgorithm = { name: scheme === "RSA" ? "RSASSA-PKCS1-v1_5" : scheme, hash } as SigningAlgorithm;
  const oid = Object.entries(SIGNATURES).find(([, known]) => known[0] === scheme && known[1] === hash)?.[0] as string;
  const algorithmDer = sequence(encodeOid(oid) + (description.rsa ? NULL : ""));
  if (isSigningKey(key)) {
    const signatureAlgorithm = readSignatureAlgorithm(readDer(algorithmDer).any("the algorithm"));
    const external = new ExternalKey(key, { ...settings, publicKey, signingAlgorithm, signatureAlgorithm });
    return { algorithmDer, sign: (data) => external.sign(data), check: () => external.check() };
  }
  const software = await importSoftwareKey(key, publicKey, signingAlgorithm, settings.crypto);
  return {
    algorithmDer,
    async sign(data: Binary): Promise<Binary> {
      const signature = toBinary(new Uint8Array(await software.sign(toBytes(data))));
      return curve ? encodeEcdsaSignature(signature) : signature;
    },
    check: async () => undefined,
  };
}

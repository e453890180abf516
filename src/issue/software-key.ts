import { type CryptoProvider, toBytes } from "../base/index.ts";
import type { KeyMaterial } from "../x509/index.ts";
import { caError } from "./ca-error.ts";
import { type CaFile, readCaPkcs8 } from "./ca-files.ts";
import type { SigningAlgorithm } from "./signing-key.ts";

/** This text is signed to test a key. It is not DER, so its signature cannot be passed off as a certificate or CRL. */
export const KEY_CHECK_MESSAGE = "Kedge key check";

/** A key in memory. Unlike a SigningKey, it needs no timeout or abort signal. */
interface SoftwareKey {
  sign(data: Uint8Array): Promise<ArrayBuffer>;
}

/**
 * Imports the CA's private key, and throws a ConfigError unless a test signature verifies under the CA's certificate.
 */
export async function importSoftwareKey(
  file: CaFile,
  publicKey: KeyMaterial,
  chosen: SigningAlgorithm,
  { subtle }: CryptoProvider,
): Promise<SoftwareKey> {
  const pkcs8 = toBytes(readCaPkcs8(file, publicKey));
  const algorithm = { ...chosen, namedCurve: publicKey.curve?.name };
  try {
    const key = await subtle.importKey("pkcs8", pkcs8, algorithm, false, ["sign"]);
    const certified = await subtle.importKey("spki", publicKey.description.der, algorithm, false, ["verify"]);
    const signature = new Uint8Array(await subtle.sign(algorithm, key, toBytes(KEY_CHECK_MESSAGE)));
    if (await subtle.verify(algorithm, certified, signature, toBytes(KEY_CHECK_MESSAGE)))
      return { sign: (data) => subtle.sign(algorithm, key, data) };
  } catch {
    // A key of the wrong type fails to import, and gets the same error below as any other mismatch.
  }
  throw caError(`the CA key does not match its certificate, which is for another ${publicKey.description.name} key`);
}

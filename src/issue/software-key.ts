import { type Provider, toBytes } from "../base/index.ts";
import type { KeyMaterial } from "../x509/index.ts";
import { caError } from "./ca-error.ts";
import { type CaFile, readCaPkcs8 } from "./ca-files.ts";
import type { SigningAlgorithm } from "./signing-key.ts";

/** It is no DER, so its signature can pass for nothing. */
export const PROBE = "Kedge key check";

/** A SigningKey that is never kept waiting. */
interface SoftwareKey {
  sign(data: Uint8Array): Promise<ArrayBuffer>;
}

/** Throws a ConfigError unless what it signs verifies under the certificate's key. */
export async function importSoftwareKey(
  file: CaFile,
  publicKey: KeyMaterial,
  chosen: SigningAlgorithm,
  { subtle }: Provider,
): Promise<SoftwareKey> {
  const pkcs8 = toBytes(readCaPkcs8(file, publicKey));
  const algorithm = { ...chosen, namedCurve: publicKey.curve?.name };
  try {
    const key = await subtle.importKey("pkcs8", pkcs8, algorithm, false, ["sign"]);
    const certified = await subtle.importKey("spki", publicKey.description.der, algorithm, false, ["verify"]);
    const signature = new Uint8Array(await subtle.sign(algorithm, key, toBytes(PROBE)));
    if (await subtle.verify(algorithm, certified, signature, toBytes(PROBE)))
      return { sign: (data) => subtle.sign(algorithm, key, data) };
  } catch {
    // A key of another kind does not even import.
  }
  throw caError(`the CA key does not match its certificate, which is for another ${publicKey.description.name} key`);
}

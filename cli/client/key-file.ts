import { createPrivateKey, createPublicKey, type KeyObject } from "node:crypto";
import { shownPath, UsageError } from "../../node/system/index.ts";
import type { KeyKind } from "../../src/analysis/advice/index.ts";
import { algorithmOf, rsaAlgorithm } from "../../src/keygen/index.ts";

const CURVES: Readonly<Record<string, KeyKind>> = { prime256v1: "ec-p256", secp384r1: "ec-p384", secp521r1: "ec-p521" };

export interface StoredKey {
  readonly key: KeyObject;
  /** The key type, spelled as `--key-type` spells it. */
  readonly kind: string;
  readonly algorithm: KeyAlgorithm;
}

/** Returns undefined if the text holds no private key, or if the passphrase does not decrypt the key. */
export function privateKeyIn(pem: string, passphrase = ""): KeyObject | undefined {
  try {
    // Even an empty passphrase keeps OpenSSL from prompting for one.
    return createPrivateKey({ key: pem, passphrase });
  } catch {
    return undefined;
  }
}

export function readStoredKey(pem: string, path: string, passphrase?: string): StoredKey {
  const key = privateKeyIn(pem, passphrase);
  if (!key)
    throw new UsageError(
      `${shownPath(path)} is not an unencrypted PEM private key. Move it away to have a new one made`,
    );
  const { asymmetricKeyType: type, asymmetricKeyDetails: { modulusLength = 0, namedCurve = "" } = {} } = key;
  if (type === "rsa") return { key, kind: `rsa-${modulusLength}`, algorithm: rsaAlgorithm(modulusLength) };
  const kind = type === "ed25519" ? type : CURVES[namedCurve];
  if (!kind) throw new UsageError(`${shownPath(path)} is not an RSA, EC P-256, P-384, P-521 or Ed25519 key`);
  return { key, kind, algorithm: algorithmOf(kind) };
}

export function spkiOf(key: KeyObject): Buffer {
  return createPublicKey(key).export({ type: "spki", format: "der" });
}

export async function keyPairOf({ key, algorithm }: StoredKey): Promise<CryptoKeyPair> {
  const pkcs8 = new Uint8Array(key.export({ type: "pkcs8", format: "der" }));
  return {
    privateKey: await crypto.subtle.importKey("pkcs8", pkcs8, algorithm, true, ["sign"]),
    publicKey: await crypto.subtle.importKey("spki", new Uint8Array(spkiOf(key)), algorithm, true, ["verify"]),
  };
}

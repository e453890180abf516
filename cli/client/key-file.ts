import { createPrivateKey, createPublicKey, type KeyObject } from "node:crypto";
import { algorithmOf, type KeyAlgorithm, rsaAlgorithm } from "../../keygen/index.ts";
import { decodeText } from "../../src/base/index.ts";
import { UsageError } from "../system/exit.ts";
import { readBytes, shownPath } from "../system/files.ts";

const CURVES: Readonly<Record<string, KeyAlgorithm>> = {
  prime256v1: algorithmOf("ec-p256"),
  secp384r1: algorithmOf("ec-p384"),
  secp521r1: algorithmOf("ec-p521"),
};

function algorithmFor({ asymmetricKeyType: type, asymmetricKeyDetails: details }: KeyObject): KeyAlgorithm | undefined {
  if (type === "rsa") return rsaAlgorithm(details?.modulusLength ?? 0);
  return type === "ed25519" ? algorithmOf("ed25519") : CURVES[details?.namedCurve ?? ""];
}

export async function readKeyFile(path: string): Promise<CryptoKeyPair> {
  const pem = decodeText(readBytes(path, "the key"));
  let key: KeyObject;
  try {
    // The passphrase keeps OpenSSL from prompting for one.
    key = createPrivateKey({ key: pem, passphrase: "" });
  } catch {
    throw new UsageError(
      `${shownPath(path)} is not an unencrypted PEM private key. Move it away to have a new one made`,
    );
  }
  const algorithm = algorithmFor(key);
  if (!algorithm) throw new UsageError(`${shownPath(path)} is not an RSA, EC P-256, P-384, P-521 or Ed25519 key`);
  const pkcs8 = new Uint8Array(key.export({ type: "pkcs8", format: "der" }));
  const spki = new Uint8Array(createPublicKey(key).export({ type: "spki", format: "der" }));
  return {
    privateKey: await crypto.subtle.importKey("pkcs8", pkcs8, algorithm, false, ["sign"]),
    publicKey: await crypto.subtle.importKey("spki", spki, algorithm, true, ["verify"]),
  };
}

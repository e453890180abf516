import { createPublicKey, generateKeyPairSync } from "node:crypto";
import { inFile, readBytes, shownPath, UsageError } from "../../node/system/index.ts";
import { readDer } from "../../src/asn1/index.ts";
import { decodeText, fromBase64, toBinary } from "../../src/base/index.ts";
import { assertUsableCaKey } from "../../src/issue/index.ts";
import { isBinary, readPemBlocks, readPublicKey } from "../../src/x509/index.ts";

export interface OnlineKey {
  readonly spki: Uint8Array;
  /** The private key as PEM. It is undefined if the key is in an HSM or KMS. */
  readonly privateKey: string | undefined;
}

function readSpki(file: string): Uint8Array {
  const bytes = readBytes(file, "--public-key");
  const text = decodeText(bytes);
  const der = isBinary(bytes) ? toBinary(bytes) : (readPemBlocks(text)[0]?.der ?? fromBase64(text) ?? "");
  try {
    return createPublicKey({ key: Buffer.from(der, "latin1"), format: "der", type: "spki" }).export({
      format: "der",
      type: "spki",
    });
  } catch {
    throw new UsageError(`${shownPath(file)} is no public key. Give its SubjectPublicKeyInfo as PEM, DER or base64`);
  }
}

/**
 * Reads the intermediate's public key from `file`, or generates a key pair if no file is given. A generated key is
 * P-256, because signing with a larger key would use up a Worker's CPU budget for a request.
 */
export async function onlineKey(file: string | undefined): Promise<OnlineKey> {
  if (file === undefined) {
    const { publicKey, privateKey } = generateKeyPairSync("ec", {
      namedCurve: "P-256",
      publicKeyEncoding: { type: "spki", format: "der" },
      privateKeyEncoding: { type: "pkcs8", format: "pem" },
    });
    return { spki: publicKey, privateKey };
  }
  const spki = readSpki(file);
  await inFile(file, () => assertUsableCaKey(readPublicKey(readDer(toBinary(spki)).any("the key"))));
  return { spki, privateKey: undefined };
}

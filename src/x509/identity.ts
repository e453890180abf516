// Computes identifiers for keys and CAs that stay the same when a key is re-encoded or a CA certificate is reissued.
import { readDer } from "../asn1/index.ts";
import { type Binary, type CryptoProvider, cryptoProviderOf, toBytes, toHex } from "../base/index.ts";
import { type Certificate, findExtension } from "./certificate.ts";
import { ExtensionOid } from "./oids.ts";
import type { PublicKey } from "./types.ts";

const HASH_BYTES = 32;

async function digest(bytes: Uint8Array, crypto: CryptoProvider = cryptoProviderOf(undefined)): Promise<Uint8Array> {
  return new Uint8Array(await crypto.subtle.digest("SHA-256", bytes));
}

/**
 * Returns the part of a public key that identifies its private key: the RSA modulus, or the x coordinate of an EC
 * point. Whoever holds one private key can derive the private key of any public key that shares this part.
 */
function identifyingBytes({ type, bits, der, rsa }: PublicKey): Uint8Array {
  const width = Math.ceil(bits / 8);
  if (type === "EC") return der.subarray(-2 * width, -width);
  return type === "ED25519" ? der.subarray(-width) : (rsa?.modulus ?? der);
}

/**
 * Ledgers store this fingerprint, so its format must never change. A key of at most 32 bytes, such as P-256 or Ed25519,
 * is used unhashed, which saves a digest for most certificates.
 */
export async function keyFingerprint(key: PublicKey): Promise<string> {
  const bytes = identifyingBytes(key);
  return toHex(bytes.length > HASH_BYTES ? await digest(bytes) : bytes);
}

/**
 * Identifies a CA by its subject and key identifier, as a client does when it looks for a CRL. Ledgers store this ID,
 * so its format must never change.
 */
export async function issuerId(name: Binary, keyIdentifier: Binary, crypto?: CryptoProvider): Promise<string> {
  return toHex((await digest(toBytes(name + keyIdentifier), crypto)).subarray(0, 12));
}

/**
 * Reads the authority key identifier of a certificate that Kedge signed. Such a certificate always has the extension.
 */
export function authorityKeyIdentifier(certificate: Certificate): Binary {
  const value = findExtension(certificate, ExtensionOid.authorityKeyIdentifier)?.wrapper.content ?? "";
  return readDer(value).any("the extension").open().any("its key identifier").content;
}

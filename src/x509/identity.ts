// What stays the same when a key or a CA is written in another way.
import { readDer } from "../asn1/index.ts";
import { type Binary, type Provider, providerOf, toBytes, toHex } from "../base/index.ts";
import { type Certificate, findExtension } from "./certificate.ts";
import { ExtensionOid } from "./oids.ts";
import type { PublicKey } from "./types.ts";

const HASH_BYTES = 32;

async function digest(bytes: Uint8Array, crypto: Provider = providerOf(undefined)): Promise<Uint8Array> {
  return new Uint8Array(await crypto.subtle.digest("SHA-256", bytes));
}

/** Whoever has the private key of one RSA modulus, or of one x coordinate, has that of every key with it. */
function essenceOf({ type, bits, der, rsa }: PublicKey): Uint8Array {
  const width = Math.ceil(bits / 8);
  if (type === "EC") return der.subarray(-2 * width, -width);
  return type === "ED25519" ? der.subarray(-width) : (rsa?.modulus ?? der);
}

/** Ledgers hold it, so it never changes. A key no longer than a hash is not hashed, which spares most signings one. */
export async function keyFingerprint(key: PublicKey): Promise<string> {
  const essence = essenceOf(key);
  return toHex(essence.length > HASH_BYTES ? await digest(essence) : essence);
}

/** A CA as a client tells it when it looks for a CRL: by its name and its key identifier. Ledgers hold it too. */
export async function issuerId(name: Binary, keyIdentifier: Binary, crypto?: Provider): Promise<string> {
  return toHex((await digest(toBytes(name + keyIdentifier), crypto)).subarray(0, 12));
}

/** Of a certificate that Kedge signed, which always has one. */
export function authorityKeyIdentifier(certificate: Certificate): Binary {
  const value = findExtension(certificate, ExtensionOid.authorityKeyIdentifier)?.wrapper.content ?? "";
  return readDer(value).any("the extension").open().any("its key identifier").content;
}

// Writes a key and its chain as PKCS#12, encrypted as OpenSSL 3 does it: AES-256 with PBKDF2, and a SHA-256 MAC.

import { BmpString, OctetString } from "asn1js";
import {
  Attribute,
  AuthenticatedSafe,
  CertBag,
  Certificate,
  PFX,
  PKCS8ShroudedKeyBag,
  PrivateKeyInfo,
  SafeBag,
  SafeContents,
} from "pkijs";
import { toBytes } from "../../src/base/index.ts";
import { readPemBlocks } from "../../src/x509/index.ts";

// Windows refuses a file whose iteration counts add up to more than 600,000.
const ITERATIONS = 100_000;
const Oid = {
  shroudedKeyBag: "1.2.840.113549.1.12.10.1.2",
  certBag: "1.2.840.113549.1.12.10.1.3",
  friendlyName: "1.2.840.113549.1.9.20",
  localKeyId: "1.2.840.113549.1.9.21",
};
const BY_PASSWORD = 0;
const NOT_ENCRYPTED = 0;

function dersIn(pem: string): BufferSource[] {
  return readPemBlocks(pem).map(({ der }) => toBytes(der ?? "") as BufferSource);
}

/** `chain` starts with the key's own certificate. `alias` is the entry's name in a key store. */
export async function makePkcs12(key: string, chain: string, alias: string, passphrase: string): Promise<ArrayBuffer> {
  const password = new TextEncoder().encode(passphrase).buffer;
  // Java uses these attributes to pair the key with its certificate.
  const bagAttributes = [
    new Attribute({ type: Oid.friendlyName, values: [new BmpString({ value: alias })] }),
    new Attribute({ type: Oid.localKeyId, values: [new OctetString({ valueHex: Uint8Array.of(1) })] }),
  ];
  const keyBag = new PKCS8ShroudedKeyBag({ parsedValue: PrivateKeyInfo.fromBER(dersIn(key)[0] as BufferSource) });
  await keyBag.makeInternalValues({
    password,
    contentEncryptionAlgorithm: { name: "AES-CBC", length: 256 } as never,
    hmacHashAlgorithm: "SHA-256",
    iterationCount: ITERATIONS,
  });
  const safeBags = [
    new SafeBag({ bagId: Oid.shroudedKeyBag, bagValue: keyBag, bagAttributes }),
    ...dersIn(chain).map(
      (der, index) =>
        new SafeBag({
          bagId: Oid.certBag,
          bagValue: new CertBag({ parsedValue: Certificate.fromBER(der) }),
          ...(index === 0 && { bagAttributes }),
        }),
    ),
  ];
  const authenticatedSafe = new AuthenticatedSafe({
    parsedValue: { safeContents: [{ privacyMode: NOT_ENCRYPTED, value: new SafeContents({ safeBags }) }] },
  });
  await authenticatedSafe.makeInternalValues({ safeContents: [{}] });
  const pfx = new PFX({ parsedValue: { integrityMode: BY_PASSWORD, authenticatedSafe } });
  await pfx.makeInternalValues({
    password,
    iterations: ITERATIONS,
    pbkdf2HashAlgorithm: "SHA-256",
    hmacHashAlgorithm: "SHA-256",
  });
  return pfx.toSchema().toBER();
}

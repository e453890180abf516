import "reflect-metadata";
import {
  BasicConstraintsExtension,
  Extension,
  KeyUsageFlags,
  KeyUsagesExtension,
  Name,
  SubjectKeyIdentifierExtension,
  X509CertificateGenerator,
} from "@peculiar/x509";
import { algorithmOf, makeKeys, privateKeyPem, signingAlgorithmOf } from "../../keygen/index.ts";
import { toBytes, toPem } from "../../src/base/index.ts";
import type { CaChain } from "../../src/issue/index.ts";
import { ExtensionOid } from "../../src/x509/index.ts";

const DAY = 86_400_000;
const LIMITING: readonly string[] = [
  ExtensionOid.basicConstraints,
  ExtensionOid.extKeyUsage,
  ExtensionOid.nameConstraints,
];

interface Link {
  readonly name: Name | string;
  readonly extensions: readonly Extension[];
}

/** A chain of P-256 CAs, given from the signing one up to its root, and the signing one's key. Both are PEM. */
async function makeChain(links: readonly Link[], days: number): Promise<{ cert: string; key: string }> {
  let cert = "";
  let above: { name: Name | string; keys: CryptoKeyPair } | undefined;
  for (const { name, extensions } of links.toReversed()) {
    const keys = await makeKeys(algorithmOf("ec-p256"));
    above ??= { name, keys };
    const certificate = await X509CertificateGenerator.create(
      {
        subject: name,
        issuer: above.name,
        publicKey: keys.publicKey,
        signingKey: above.keys.privateKey,
        signingAlgorithm: signingAlgorithmOf(keys),
        notBefore: new Date(Date.now() - DAY),
        notAfter: new Date(Date.now() + days * DAY),
        extensions: [
          ...extensions,
          new KeyUsagesExtension(KeyUsageFlags.keyCertSign | KeyUsageFlags.cRLSign, true),
          await SubjectKeyIdentifierExtension.create(keys.publicKey, false, crypto),
        ],
      },
      crypto,
    );
    cert = toPem("CERTIFICATE", new Uint8Array(certificate.rawData)) + cert;
    above = { name, keys };
  }
  return { cert, key: await privateKeyPem(above?.keys as CryptoKeyPair) };
}

export function makeCa(name: string, days: number): Promise<{ cert: string; key: string }> {
  return makeChain([{ name, extensions: [new BasicConstraintsExtension(true, undefined, true)] }], days);
}

/** A chain with the names, limits and expiry of a real one, and keys of its own. */
export function imitateCa(chain: CaChain): Promise<{ cert: string; key: string }> {
  const links = chain.map(({ subjectDer, extensions }) => ({
    name: new Name(toBytes(subjectDer) as BufferSource),
    extensions: extensions
      .filter(({ oid }) => LIMITING.includes(oid))
      .map(({ oid, critical, wrapper }) => new Extension(oid, critical, toBytes(wrapper.content) as BufferSource)),
  }));
  return makeChain(links, (Math.min(...chain.map(({ notAfter }) => notAfter)) - Date.now()) / DAY);
}

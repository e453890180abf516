import { DAY } from "../../src/base/index.ts";
import "reflect-metadata";
import {
  BasicConstraintsExtension,
  Extension,
  KeyUsageFlags,
  KeyUsagesExtension,
  Name,
  type PublicKey,
  SubjectKeyIdentifierExtension,
  X509CertificateGenerator,
} from "@peculiar/x509";
import { toBytes, toPem } from "../../src/base/index.ts";
import type { CaChain } from "../../src/issue/index.ts";
import { algorithmOf, makeKeys, privateKeyPem, signingAlgorithmOf } from "../../src/keygen/index.ts";
import { ExtensionOid } from "../../src/x509/index.ts";

const LIMITING: readonly string[] = [
  ExtensionOid.basicConstraints,
  ExtensionOid.extKeyUsage,
  ExtensionOid.nameConstraints,
];

interface Link {
  readonly name: Name | string;
  readonly extensions: readonly Extension[];
}

interface Party {
  readonly name: Name | string;
  readonly keys: CryptoKeyPair;
}

/** A CA's certificate as PEM, with the key usage and key identifier that every CA needs. */
export async function signCa(
  { name, publicKey }: { readonly name: Name | string; readonly publicKey: CryptoKey | PublicKey },
  issuer: Party,
  validity: { notBefore: Date; notAfter: Date },
  extensions: readonly Extension[],
): Promise<string> {
  const certificate = await X509CertificateGenerator.create(
    {
      subject: name,
      issuer: issuer.name,
      publicKey,
      signingKey: issuer.keys.privateKey,
      signingAlgorithm: signingAlgorithmOf(issuer.keys),
      ...validity,
      extensions: [
        ...extensions,
        new KeyUsagesExtension(KeyUsageFlags.keyCertSign | KeyUsageFlags.cRLSign, true),
        await SubjectKeyIdentifierExtension.create(publicKey, false, crypto),
      ],
    },
    crypto,
  );
  return toPem("CERTIFICATE", new Uint8Array(certificate.rawData));
}

/** A chain of P-256 CAs, given from the signing one up to its root, and the signing one's key. Both are PEM. */
async function makeChain(links: readonly Link[], days: number): Promise<{ cert: string; key: string }> {
  let cert = "";
  let above: Party | undefined;
  for (const { name, extensions } of links.toReversed()) {
    const keys = await makeKeys(algorithmOf("ec-p256"));
    above ??= { name, keys };
    const validity = { notBefore: new Date(Date.now() - DAY), notAfter: new Date(Date.now() + days * DAY) };
    cert = (await signCa({ name, ...keys }, above, validity, extensions)) + cert;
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

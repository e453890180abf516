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

const CONSTRAINT_EXTENSIONS: readonly string[] = [
  ExtensionOid.basicConstraints,
  ExtensionOid.extKeyUsage,
  ExtensionOid.nameConstraints,
];

interface CaTemplate {
  readonly name: Name | string;
  readonly extensions: readonly Extension[];
}

interface NamedKeyPair {
  readonly name: Name | string;
  readonly keys: CryptoKeyPair;
}

/** Signs a CA certificate and returns it as PEM. It adds the key usage and key identifier that every CA needs. */
export async function signCa(
  { name, publicKey }: { readonly name: Name | string; readonly publicKey: CryptoKey | PublicKey },
  issuer: NamedKeyPair,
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

/**
 * Makes a chain of P-256 CAs. `templates` lists the signing CA first and the root last. Returns the chain and the
 * signing CA's private key as PEM.
 */
async function makeChain(templates: readonly CaTemplate[], days: number): Promise<{ cert: string; key: string }> {
  let cert = "";
  let issuer: NamedKeyPair | undefined;
  for (const { name, extensions } of templates.toReversed()) {
    const keys = await makeKeys(algorithmOf("ec-p256"));
    issuer ??= { name, keys };
    const validity = { notBefore: new Date(Date.now() - DAY), notAfter: new Date(Date.now() + days * DAY) };
    cert = (await signCa({ name, ...keys }, issuer, validity, extensions)) + cert;
    issuer = { name, keys };
  }
  return { cert, key: await privateKeyPem(issuer?.keys as CryptoKeyPair) };
}

export function makeCa(name: string, days: number): Promise<{ cert: string; key: string }> {
  return makeChain([{ name, extensions: [new BasicConstraintsExtension(true, undefined, true)] }], days);
}

/** Makes a test chain that has the subjects, constraints and expiry of a real chain, but new keys. */
export function makeTestCaLike(chain: CaChain): Promise<{ cert: string; key: string }> {
  const templates = chain.map(({ subjectDer, extensions }) => ({
    name: new Name(toBytes(subjectDer) as BufferSource),
    extensions: extensions
      .filter(({ oid }) => CONSTRAINT_EXTENSIONS.includes(oid))
      .map(({ oid, critical, wrapper }) => new Extension(oid, critical, toBytes(wrapper.content) as BufferSource)),
  }));
  return makeChain(templates, (Math.min(...chain.map(({ notAfter }) => notAfter)) - Date.now()) / DAY);
}

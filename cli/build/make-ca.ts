import "reflect-metadata";
import {
  BasicConstraintsExtension,
  KeyUsageFlags,
  KeyUsagesExtension,
  SubjectKeyIdentifierExtension,
  X509CertificateGenerator,
} from "@peculiar/x509";
import { algorithmOf, makeKeys, privateKeyPem, signingAlgorithmOf } from "../../keygen/index.ts";
import { toPem } from "../../src/base/index.ts";

const DAY = 86_400_000;

/** A self-signed P-256 CA, as PEM. */
export async function makeCa(name: string, days: number): Promise<{ cert: string; key: string }> {
  const keys = await makeKeys(algorithmOf("ec-p256"));
  const certificate = await X509CertificateGenerator.createSelfSigned(
    {
      name,
      keys,
      signingAlgorithm: signingAlgorithmOf(keys),
      notBefore: new Date(Date.now() - DAY),
      notAfter: new Date(Date.now() + days * DAY),
      extensions: [
        new BasicConstraintsExtension(true, undefined, true),
        new KeyUsagesExtension(KeyUsageFlags.keyCertSign | KeyUsageFlags.cRLSign, true),
        await SubjectKeyIdentifierExtension.create(keys.publicKey, false, crypto),
      ],
    },
    crypto,
  );
  return { cert: toPem("CERTIFICATE", new Uint8Array(certificate.rawData)), key: await privateKeyPem(keys) };
}

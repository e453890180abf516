// Makes an offline root, and an online intermediate under that root.

import "reflect-metadata";
import {
  AuthorityKeyIdentifierExtension,
  BasicConstraintsExtension,
  Extension,
  Name,
  PublicKey,
  SubjectKeyIdentifierExtension,
  X509Certificate,
} from "@peculiar/x509";
import type { Permitted } from "../../src/analysis/access/index.ts";
import { DAY, HOUR, toBytes } from "../../src/base/index.ts";
import { encodeDistributionPoint } from "../../src/issue/index.ts";
import { algorithmOf, makeKeys, privateKeyPem } from "../../src/keygen/index.ts";
import { ExtensionOid } from "../../src/x509/index.ts";
import { signCa } from "./make-ca.ts";
import { type ConstraintChoices, nameConstraints } from "./name-constraints.ts";

export interface CaWithKeys {
  readonly pem: string;
  readonly keys: CryptoKeyPair;
  /** The private key as unencrypted PEM. */
  readonly keyPem: string;
}

const ROOT_DAYS = 3650;

/**
 * A client with a slow clock checks the whole chain. So CA certificates and the root's CRL are backdated at least as
 * far as the certificates below them, and by an hour in any case.
 */
export function backdatedNow(backdateSeconds: number): number {
  return Date.now() - Math.max(HOUR, backdateSeconds * 1000);
}

function authorityKeyIdentifier(root: X509Certificate): Extension[] {
  const keyId = root.getExtension(SubjectKeyIdentifierExtension)?.keyId;
  return keyId ? [new AuthorityKeyIdentifierExtension(keyId)] : [];
}

function nameOf(owner: string, title: string): Name {
  return new Name([{ O: [{ utf8String: owner }] }, { CN: [{ utf8String: title }] }]);
}

function validityOf(
  days: number,
  backdateSeconds: number,
  latest = Number.POSITIVE_INFINITY,
): { notBefore: Date; notAfter: Date } {
  return {
    notBefore: new Date(backdatedNow(backdateSeconds)),
    notAfter: new Date(Math.min(Date.now() + days * DAY, latest)),
  };
}

export async function makeRoot(owner: string, backdateSeconds: number): Promise<CaWithKeys> {
  const [name, keys] = [nameOf(owner, "Root CA"), await makeKeys(algorithmOf("ec-p384"))];
  const extensions = [new BasicConstraintsExtension(true, undefined, true)];
  const pem = await signCa({ name, ...keys }, { name, keys }, validityOf(ROOT_DAYS, backdateSeconds), extensions);
  return { pem, keys, keyPem: await privateKeyPem(keys) };
}

export interface IntermediateSettings extends ConstraintChoices {
  readonly owner: string;
  readonly days: number;
  /** Where the root's CRL is published. */
  readonly crlUrl: string | undefined;
}

interface PolicySettings {
  readonly permitted: Permitted;
  readonly pathLength: number;
  readonly backdateSeconds: number;
}

/** Returns the intermediate's certificate as PEM. `spki` is the intermediate's public key. */
export function makeIntermediate(
  root: CaWithKeys,
  spki: Uint8Array,
  settings: IntermediateSettings & PolicySettings,
): Promise<string> {
  const { owner, days, permitted, pathLength, crlUrl, backdateSeconds } = settings;
  const rootCertificate = new X509Certificate(root.pem);
  // Some clients find an issuer and its CRL by name alone, so the time gives each intermediate a subject of its own.
  const name = nameOf(owner, `Online CA ${new Date().toISOString()}`);
  const distributionPoint = crlUrl && (toBytes(encodeDistributionPoint(crlUrl)) as BufferSource);
  return signCa(
    { name, publicKey: new PublicKey(spki as BufferSource) },
    { name: rootCertificate.subjectName, keys: root.keys },
    validityOf(days, backdateSeconds, rootCertificate.notAfter.getTime()),
    [
      new BasicConstraintsExtension(true, pathLength, true),
      ...nameConstraints(permitted, settings),
      ...(distributionPoint ? [new Extension(ExtensionOid.cRLDistributionPoints, false, distributionPoint)] : []),
      ...authorityKeyIdentifier(rootCertificate),
    ],
  );
}

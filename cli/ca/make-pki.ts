// Makes an offline root, an online intermediate under that root, and the root's CRL.

import { DAY, HOUR } from "../../src/base/index.ts";
import { CRL_NUMBER } from "../../src/issue/index.ts";
import { CONSTRAINED_TYPES, type ConstrainedType, NameTag } from "../../src/x509/index.ts";
import "reflect-metadata";
import {
  AuthorityKeyIdentifierExtension,
  BasicConstraintsExtension,
  Extension,
  Name,
  PublicKey,
  SubjectKeyIdentifierExtension,
  X509Certificate,
  X509CrlGenerator,
} from "@peculiar/x509";
import type { Permitted } from "../../src/analysis/access/index.ts";
import { contextTag, encode, encodeMagnitude, sequence } from "../../src/asn1/index.ts";
import { type Binary, toBinary, toBytes, toPem } from "../../src/base/index.ts";
import { encodeDistributionPoint } from "../../src/issue/index.ts";
import { algorithmOf, makeKeys, signingAlgorithmOf } from "../../src/keygen/index.ts";
import { maskAddress, parseNetwork } from "../../src/names/index.ts";
import { ExtensionOid, encodeName } from "../../src/x509/index.ts";
import { signCa } from "./make-ca.ts";

export interface CaWithKeys {
  readonly pem: string;
  readonly keys: CryptoKeyPair;
}

// Certificates and CRLs are backdated so that clients whose clocks are behind accept them at once.
const BACKDATE_MILLISECONDS = HOUR;
const ROOT_DAYS = 3650;
// RFC 2606 reserves this domain, so a name constraint that permits only this domain permits no real name.
const RESERVED_DOMAIN = "invalid";
const EVERY_ADDRESS = ["0.0.0.0/0", "::/0"];

function encodeSubtree(type: ConstrainedType, value: string): Binary {
  if (type !== "ip") return sequence(encodeName({ type, value }));
  const { address, prefixLength } = parseNetwork(value);
  const mask = maskAddress(
    address.map(() => 0xff),
    prefixLength,
  );
  return sequence(encode(NameTag.ip, String.fromCharCode(...address, ...mask)));
}

function nameConstraints(permitted: Permitted): Extension[] {
  const allowed = CONSTRAINED_TYPES.flatMap((type) => {
    const subtrees = permitted[type]?.length === 0 && type !== "ip" ? [RESERVED_DOMAIN] : (permitted[type] ?? []);
    return subtrees.map((value) => encodeSubtree(type, value));
  });
  const excluded = permitted.ip?.length === 0 ? EVERY_ADDRESS.map((range) => encodeSubtree("ip", range)) : [];
  const lists = [allowed, excluded]
    .map((list, number) => (list.length > 0 ? encode(contextTag(number), list.join("")) : ""))
    .join("");
  return lists ? [new Extension(ExtensionOid.nameConstraints, true, toBytes(sequence(lists)) as BufferSource)] : [];
}

function authorityKeyIdentifier(root: X509Certificate): Extension[] {
  const keyId = root.getExtension(SubjectKeyIdentifierExtension)?.keyId;
  return keyId ? [new AuthorityKeyIdentifierExtension(keyId)] : [];
}

function nameOf(owner: string, title: string): Name {
  return new Name([{ O: [{ utf8String: owner }] }, { CN: [{ utf8String: title }] }]);
}

function validityOf(days: number, latest = Number.POSITIVE_INFINITY): { notBefore: Date; notAfter: Date } {
  return {
    notBefore: new Date(Date.now() - BACKDATE_MILLISECONDS),
    notAfter: new Date(Math.min(Date.now() + days * DAY, latest)),
  };
}

export async function makeRoot(owner: string): Promise<CaWithKeys> {
  const [name, keys] = [nameOf(owner, "Root CA"), await makeKeys(algorithmOf("ec-p384"))];
  const extensions = [new BasicConstraintsExtension(true, undefined, true)];
  return { pem: await signCa({ name, ...keys }, { name, keys }, validityOf(ROOT_DAYS), extensions), keys };
}

interface IntermediateSettings {
  readonly owner: string;
  readonly days: number;
  readonly permitted: Permitted;
  readonly pathLength: number;
  readonly crlUrl: string | undefined;
}

/** Returns the intermediate's certificate as PEM. `spki` is the intermediate's public key. */
export function makeIntermediate(
  root: CaWithKeys,
  spki: Uint8Array,
  { owner, days, permitted, pathLength, crlUrl }: IntermediateSettings,
): Promise<string> {
  const rootCertificate = new X509Certificate(root.pem);
  const name = nameOf(owner, `Online CA ${new Date().toISOString().slice(0, 19)}Z`);
  const distributionPoint = crlUrl && (toBytes(encodeDistributionPoint(crlUrl)) as BufferSource);
  return signCa(
    { name, publicKey: new PublicKey(spki as BufferSource) },
    { name: rootCertificate.subjectName, keys: root.keys },
    validityOf(days, rootCertificate.notAfter.getTime()),
    [
      new BasicConstraintsExtension(true, pathLength, true),
      ...nameConstraints(permitted),
      ...(distributionPoint ? [new Extension(ExtensionOid.cRLDistributionPoints, false, distributionPoint)] : []),
      ...authorityKeyIdentifier(rootCertificate),
    ],
  );
}

/** Makes an empty CRL that is valid until `nextUpdate`, because the root is offline and signs no other before then. */
export async function makeRootCrl({ pem, keys }: CaWithKeys, nextUpdate: Date): Promise<string> {
  const root = new X509Certificate(pem);
  const seconds = Math.floor(Date.now() / 1000)
    .toString(16)
    .padStart(10, "0");
  const number = toBytes(encodeMagnitude(toBinary(Buffer.from(seconds, "hex"))));
  const crl = await X509CrlGenerator.create(
    {
      issuer: root.subjectName,
      thisUpdate: new Date(Date.now() - BACKDATE_MILLISECONDS),
      nextUpdate,
      signingKey: keys.privateKey,
      signingAlgorithm: signingAlgorithmOf(keys),
      extensions: [...authorityKeyIdentifier(root), new Extension(CRL_NUMBER, false, number as BufferSource)],
    },
    crypto,
  );
  return toPem("X509 CRL", new Uint8Array(crl.rawData));
}

// An offline root, an online intermediate under it, and the root's CRL.
import "reflect-metadata";
import {
  AuthorityKeyIdentifierExtension,
  BasicConstraintsExtension,
  Extension,
  Name,
  SubjectKeyIdentifierExtension,
  X509Certificate,
  X509CrlGenerator,
} from "@peculiar/x509";
import { algorithmOf, makeKeys, signingAlgorithmOf } from "../../keygen/index.ts";
import { CONSTRAINED_TYPES, type ConstrainedType, type Permitted } from "../../src/analysis/access/index.ts";
import type { KeyKind } from "../../src/analysis/advice/index.ts";
import { CONSTRUCTED, contextTag, encode, encodeMagnitude, sequence } from "../../src/asn1/index.ts";
import { type Binary, toBinary, toBytes, toPem } from "../../src/base/index.ts";
import { encodeDistributionPoint } from "../../src/issue/index.ts";
import { maskAddress, parseNetwork } from "../../src/names/index.ts";
import { ExtensionOid, encodeName } from "../../src/x509/index.ts";
import { DAY, signCa } from "./make-ca.ts";

export interface KeyedCa {
  readonly pem: string;
  readonly keys: CryptoKeyPair;
}

// For clients whose clocks are behind.
const BACKDATE = 3_600_000;
const ROOT_DAYS = 3650;
const CRL_NUMBER = "2.5.29.20";
// A reserved name (RFC 2606). To permit it alone is to permit no real one.
const NOWHERE = "invalid";
const EVERY_ADDRESS = ["0.0.0.0/0", "::/0"];

function encodeSubtree(type: ConstrainedType, value: string): Binary {
  if (type !== "ip") return sequence(encodeName({ type, value }));
  const { address, prefixLength } = parseNetwork(value);
  const mask = maskAddress(
    address.map(() => 0xff),
    prefixLength,
  );
  return sequence(encode(contextTag(7) & ~CONSTRUCTED, String.fromCharCode(...address, ...mask)));
}

function nameConstraints(permitted: Permitted): Extension[] {
  const allowed = CONSTRAINED_TYPES.flatMap((type) => {
    const subtrees = permitted[type]?.length === 0 && type !== "ip" ? [NOWHERE] : (permitted[type] ?? []);
    return subtrees.map((value) => encodeSubtree(type, value));
  });
  const excluded = permitted.ip?.length === 0 ? EVERY_ADDRESS.map((range) => encodeSubtree("ip", range)) : [];
  const lists = [allowed, excluded]
    .map((list, number) => (list.length > 0 ? encode(contextTag(number), list.join("")) : ""))
    .join("");
  return lists ? [new Extension(ExtensionOid.nameConstraints, true, toBytes(sequence(lists)) as BufferSource)] : [];
}

function keyIdentifierOf(root: X509Certificate): Extension[] {
  const keyId = root.getExtension(SubjectKeyIdentifierExtension)?.keyId;
  return keyId ? [new AuthorityKeyIdentifierExtension(keyId)] : [];
}

async function makeOne(
  kind: KeyKind,
  owner: string,
  title: string,
  days: number,
  extensions: readonly Extension[],
  root?: KeyedCa,
): Promise<KeyedCa> {
  const keys = await makeKeys(algorithmOf(kind));
  const subject = new Name([{ O: [{ utf8String: owner }] }, { CN: [{ utf8String: title }] }]);
  const above = root && new X509Certificate(root.pem);
  const issuer = { name: above?.subjectName ?? subject, keys: root?.keys ?? keys };
  const validity = {
    notBefore: new Date(Date.now() - BACKDATE),
    notAfter: new Date(Math.min(Date.now() + days * DAY, above?.notAfter.getTime() ?? Number.POSITIVE_INFINITY)),
  };
  const pem = await signCa({ name: subject, keys }, issuer, validity, [
    ...extensions,
    ...(above ? keyIdentifierOf(above) : []),
  ]);
  return { pem, keys };
}

export function makeRoot(owner: string): Promise<KeyedCa> {
  return makeOne("ec-p384", owner, "Root CA", ROOT_DAYS, [new BasicConstraintsExtension(true, undefined, true)]);
}

/** P-256, as a larger key would spend a request's CPU budget. */
export function makeIntermediate(
  root: KeyedCa,
  owner: string,
  days: number,
  permitted: Permitted,
  pathLength: number,
  crlUrl: string | undefined,
): Promise<KeyedCa> {
  const title = `Online CA ${new Date().toISOString().slice(0, 19)}Z`;
  return makeOne(
    "ec-p256",
    owner,
    title,
    days,
    [
      new BasicConstraintsExtension(true, pathLength, true),
      ...nameConstraints(permitted),
      ...(crlUrl
        ? [
            new Extension(
              ExtensionOid.cRLDistributionPoints,
              false,
              toBytes(encodeDistributionPoint(crlUrl)) as BufferSource,
            ),
          ]
        : []),
    ],
    root,
  );
}

/** It lists nothing, and is good until `nextUpdate`, as the root is offline until then. */
export async function makeRootCrl({ pem, keys }: KeyedCa, nextUpdate: Date): Promise<string> {
  const root = new X509Certificate(pem);
  const seconds = Math.floor(Date.now() / 1000)
    .toString(16)
    .padStart(10, "0");
  const number = toBytes(encodeMagnitude(toBinary(Buffer.from(seconds, "hex"))));
  const crl = await X509CrlGenerator.create(
    {
      issuer: root.subjectName,
      thisUpdate: new Date(Date.now() - BACKDATE),
      nextUpdate,
      signingKey: keys.privateKey,
      signingAlgorithm: signingAlgorithmOf(keys),
      extensions: [...keyIdentifierOf(root), new Extension(CRL_NUMBER, false, number as BufferSource)],
    },
    crypto,
  );
  return toPem("X509 CRL", new Uint8Array(crl.rawData));
}

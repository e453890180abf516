import { NULL, readDer } from "../../asn1/index.ts";
import { toBytes } from "../../base/index.ts";
import type { Csr } from "../../csr/index.ts";
import {
  type Extension,
  ExtensionOid,
  encodeName,
  type KeyUsage,
  type PublicKey,
  readAlternativeName,
  type SubjectAttribute,
  type TypedName,
} from "../../x509/index.ts";

/** The keys that Kedge's tools make, in order of preference. */
export const KEY_KINDS = {
  "ec-p256": { type: "EC", name: "EC P-256", bits: 256 },
  "ec-p384": { type: "EC", name: "EC P-384", bits: 384 },
  "ec-p521": { type: "EC", name: "EC P-521", bits: 521 },
  ed25519: { type: "ED25519", name: "Ed25519", bits: 256 },
  "rsa-2048": { type: "RSA", name: "RSA 2048", bits: 2048 },
  "rsa-3072": { type: "RSA", name: "RSA 3072", bits: 3072 },
  "rsa-4096": { type: "RSA", name: "RSA 4096", bits: 4096 },
} as const satisfies Record<string, Omit<PublicKey, "der">>;

/** Policy tests can also use two weak keys, to check that a policy refuses them. */
export const TEST_KEYS = {
  ...KEY_KINDS,
  "rsa-1024": { type: "RSA", name: "RSA 1024", bits: 1024 },
  "rsa-2048-e3": { type: "RSA", name: "RSA 2048", bits: 2048 },
} as const;

export type TestKey = keyof typeof TEST_KEYS;
export type KeyKind = keyof typeof KEY_KINDS;

export type NameSpec = TypedName;

/** What a CSR asks for, apart from its key. */
export interface CsrContents {
  readonly subject: readonly SubjectAttribute[];
  readonly san: readonly NameSpec[];
  readonly keyUsage: readonly KeyUsage[];
  /** The extended key usages, as dotted OIDs. */
  readonly extKeyUsage: readonly string[];
  readonly isCa: boolean;
  /** Further extensions, each with NULL for its value. */
  readonly extensions?: readonly Omit<Extension, "value">[];
}

/** A description of a CSR, from which a key and a real CSR can be generated. */
export interface CsrSpec extends CsrContents {
  readonly key: KeyKind;
}

const der = toBytes(NULL);

/**
 * Builds an unsigned, synthetic CSR as validators would see it, so that a suggestion can be tested against the policy.
 */
export function syntheticCsr(spec: CsrSpec): Csr {
  const requested = [
    [ExtensionOid.subjectAltName, spec.san.length > 0],
    [ExtensionOid.keyUsage, spec.keyUsage.length > 0],
    [ExtensionOid.extKeyUsage, spec.extKeyUsage.length > 0],
    [ExtensionOid.basicConstraints, spec.isCa],
  ] as const;
  return {
    ...spec,
    der,
    commonNames: spec.subject.filter(({ type }) => type === "CN").map(({ value }) => value),
    san: spec.san.map((name) => readAlternativeName(readDer(encodeName(name)).any("a SAN"))),
    publicKey: { ...KEY_KINDS[spec.key], der },
    extensions: [
      ...requested.filter(([, present]) => present).map(([oid]) => ({ oid, critical: true })),
      ...(spec.extensions ?? []),
    ].map((extension) => ({ ...extension, value: der })),
    signatureAlgorithm: { name: "SHA-256", hash: "SHA-256" },
  };
}

/**
 * Builds a synthetic CSR with only these SANs, for an ACME order or a policy entry, which give names and nothing else.
 */
export function syntheticCsrWithSans(san: readonly NameSpec[]): Csr {
  return syntheticCsr({ key: "ec-p256", subject: [], san, keyUsage: [], extKeyUsage: [], isCa: false });
}

/** Returns a subject whose CN is the first DNS name of at most 64 characters, or an empty subject if there is none. */
export function defaultSubject(san: readonly NameSpec[]): SubjectAttribute[] {
  const name = san.find(({ type, value }) => type === "dns" && value.length <= 64);
  return name ? [{ type: "CN", value: name.value }] : [];
}

import { contextTag, type Element, readOid, readSmallInteger, Tag } from "../asn1/index.ts";

export const KeyOid = {
  rsa: "1.2.840.113549.1.1.1",
  rsaPss: "1.2.840.113549.1.1.10",
  dsa: "1.2.840.10040.4.1",
  ec: "1.2.840.10045.2.1",
  ed25519: "1.3.101.112",
} as const;

export interface Curve {
  readonly name: string;
  readonly bits: number;
  /** The length of a coordinate, and of each half of a signature. */
  readonly bytes: number;
  readonly usualHash: string;
}

export const CURVES: Readonly<Record<string, Curve>> = {
  "1.2.840.10045.3.1.7": { name: "P-256", bits: 256, bytes: 32, usualHash: "SHA-256" },
  "1.3.132.0.34": { name: "P-384", bits: 384, bytes: 48, usualHash: "SHA-384" },
  "1.3.132.0.35": { name: "P-521", bits: 521, bytes: 66, usualHash: "SHA-512" },
};

export type Scheme = "RSA" | "RSA-PSS" | "ECDSA" | "DSA" | "Ed25519";

export const SIGNATURES: Readonly<Record<string, readonly [Scheme, hash?: string]>> = {
  "1.2.840.113549.1.1.2": ["RSA", "MD2"],
  "1.2.840.113549.1.1.3": ["RSA", "MD4"],
  "1.2.840.113549.1.1.4": ["RSA", "MD5"],
  "1.2.840.113549.1.1.5": ["RSA", "SHA-1"],
  // This is the older OIW OID for RSA with SHA-1, which Windows still writes.
  "1.3.14.3.2.29": ["RSA", "SHA-1"],
  "1.2.840.113549.1.1.14": ["RSA", "SHA-224"],
  "1.2.840.113549.1.1.11": ["RSA", "SHA-256"],
  "1.2.840.113549.1.1.12": ["RSA", "SHA-384"],
  "1.2.840.113549.1.1.13": ["RSA", "SHA-512"],
  "1.2.840.10045.4.1": ["ECDSA", "SHA-1"],
  "1.2.840.10045.4.3.1": ["ECDSA", "SHA-224"],
  "1.2.840.10045.4.3.2": ["ECDSA", "SHA-256"],
  "1.2.840.10045.4.3.3": ["ECDSA", "SHA-384"],
  "1.2.840.10045.4.3.4": ["ECDSA", "SHA-512"],
  "1.2.840.10040.4.3": ["DSA", "SHA-1"],
  "2.16.840.1.101.3.4.3.1": ["DSA", "SHA-224"],
  "2.16.840.1.101.3.4.3.2": ["DSA", "SHA-256"],
  "2.16.840.1.101.3.4.3.3": ["DSA", "SHA-384"],
  "2.16.840.1.101.3.4.3.4": ["DSA", "SHA-512"],
  "1.3.101.112": ["Ed25519"],
};

const HASHES: Readonly<Record<string, string>> = {
  "1.2.840.113549.2.5": "MD5",
  "1.3.14.3.2.26": "SHA-1",
  "2.16.840.1.101.3.4.2.4": "SHA-224",
  "2.16.840.1.101.3.4.2.1": "SHA-256",
  "2.16.840.1.101.3.4.2.2": "SHA-384",
  "2.16.840.1.101.3.4.2.3": "SHA-512",
};

export function hashOid(name: "SHA-256" | "SHA-384" | "SHA-512"): string {
  return Object.keys(HASHES).find((oid) => HASHES[oid] === name) as string;
}

/** These algorithms and curves are listed only so that a refusal can name them. */
const UNSUPPORTED: Readonly<Record<string, string>> = {
  "1.3.101.110": "X25519",
  "1.3.101.111": "X448",
  "1.3.101.113": "Ed448",
  "1.3.132.0.10": "secp256k1",
  "1.3.132.0.33": "P-224 (secp224r1)",
  "1.2.840.10045.3.1.1": "P-192 (prime192v1)",
  "1.3.36.3.3.2.8.1.1.7": "brainpoolP256r1",
  "1.3.36.3.3.2.8.1.1.11": "brainpoolP384r1",
  "1.3.36.3.3.2.8.1.1.13": "brainpoolP512r1",
  "1.2.156.10197.1.301": "SM2",
  "1.2.156.10197.1.501": "SM2 with SM3",
  "2.16.840.1.101.3.4.3.10": "ECDSA with SHA3-256",
  "2.16.840.1.101.3.4.3.11": "ECDSA with SHA3-384",
  "2.16.840.1.101.3.4.3.12": "ECDSA with SHA3-512",
  "2.16.840.1.101.3.4.3.14": "RSA with SHA3-256",
  "2.16.840.1.101.3.4.3.15": "RSA with SHA3-384",
  "2.16.840.1.101.3.4.3.16": "RSA with SHA3-512",
  "2.16.840.1.101.3.4.3.17": "ML-DSA-44",
  "2.16.840.1.101.3.4.3.18": "ML-DSA-65",
  "2.16.840.1.101.3.4.3.19": "ML-DSA-87",
};

export function unsupportedName(oid: string): string {
  return UNSUPPORTED[oid] ?? `OID ${oid}`;
}

export interface AlgorithmIdentifier {
  readonly oid: string;
  readonly parameters: Element | undefined;
}

export function readAlgorithm(element: Element): AlgorithmIdentifier {
  const fields = element.open();
  const oid = readOid(fields.take(Tag.oid, element.role));
  const parameters = fields.done ? undefined : fields.any(element.role);
  fields.finish();
  return { oid, parameters };
}

export function isNull(element: Element | undefined): boolean {
  return element?.tag === Tag.null && element.contentStart === element.end;
}

/**
 * Tools write "no parameters" either as NULL or by leaving the field out. Both are unambiguous, so both are accepted.
 */
function requireNoParameters({ parameters }: AlgorithmIdentifier): void {
  if (parameters && !isNull(parameters)) throw parameters.fault("has parameters where none belong");
}

function readHash(element: Element | undefined): string {
  if (!element) return "SHA-1";
  const algorithm = readAlgorithm(element);
  requireNoParameters(algorithm);
  return HASHES[algorithm.oid] ?? `OID ${algorithm.oid}`;
}

export interface PssParameters {
  readonly hash: string;
  readonly maskHash: string;
  readonly saltLength: number;
}

/** Reads RSASSA-PSS-params (RFC 4055 section 3.1). */
export function readPssParameters(element: Element): PssParameters {
  if (element.tag !== Tag.sequence) throw element.fault("has malformed RSA-PSS parameters");
  const fields = element.open();
  const hash = readHash(fields.optional(contextTag(0), "the RSA-PSS hash")?.unwrap(Tag.sequence));
  const mask = fields.optional(contextTag(1), "the RSA-PSS mask")?.unwrap(Tag.sequence).open();
  const salt = fields.optional(contextTag(2), "the RSA-PSS salt length")?.unwrap(Tag.integer);
  const trailer = fields.optional(contextTag(3), "the RSA-PSS trailer")?.unwrap(Tag.integer);
  fields.finish();
  if (trailer && readSmallInteger(trailer) !== 1) throw trailer.fault("is not 1");
  if (mask && readOid(mask.take(Tag.oid, "the RSA-PSS mask")) !== "1.2.840.113549.1.1.8") {
    throw element.fault("uses a mask other than MGF1");
  }
  const maskHash = readHash(mask?.last(Tag.sequence, "the RSA-PSS mask's hash"));
  return { hash, maskHash, saltLength: salt ? readSmallInteger(salt) : 20 };
}

export interface SignatureAlgorithm {
  readonly name: string;
  /** The scheme is undefined if the algorithm is not known. */
  readonly scheme: Scheme | undefined;
  readonly hash: string | undefined;
  readonly pss?: PssParameters;
}

export function readSignatureAlgorithm(element: Element): SignatureAlgorithm {
  const algorithm = readAlgorithm(element);
  if (algorithm.oid === KeyOid.rsaPss) {
    if (!algorithm.parameters) throw element.fault("lacks its RSA-PSS parameters");
    const pss = readPssParameters(algorithm.parameters);
    return { name: `RSA-PSS with ${pss.hash}`, scheme: "RSA-PSS", hash: pss.hash, pss };
  }
  const known = SIGNATURES[algorithm.oid];
  if (!known) return { name: unsupportedName(algorithm.oid), scheme: undefined, hash: undefined };
  requireNoParameters(algorithm);
  const [scheme, hash] = known;
  return { name: hash ? `${scheme} with ${hash}` : scheme, scheme, hash };
}

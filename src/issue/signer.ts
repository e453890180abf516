import { contextTag, encode, encodeMagnitude, encodeTime, encodeWholeBytes, sequence, Tag } from "../asn1/index.ts";
import {
  type Binary,
  type Provider,
  providerOf,
  toBinary,
  toBytes,
  toHex,
  toPem,
  type WebCrypto,
} from "../base/index.ts";
import type { Issuer } from "../kit/index.ts";
import { ExtensionOid } from "../x509/index.ts";
import { assertCurrent, describeIssuer, readCaChain } from "./ca-chain.ts";
import { caError } from "./ca-error.ts";
import { loadCaKey } from "./ca-key.ts";
import { encodeExtension } from "./extensions.ts";
import { type CertificatePlan, openPlan } from "./plan.ts";

const SIGNING_HASHES = { sha256: "SHA-256", sha384: "SHA-384", sha512: "SHA-512" } as const;
export const DEFAULT_VALID_HOURS = 24;

export interface SignerOptions {
  /** PEM: the CA's certificate, then any chain above it. */
  readonly cert: string;
  /** PEM: PKCS#8, PKCS#1 or SEC1. */
  readonly key: string;
  readonly valid_hours?: number | undefined;
  readonly signing_hash?: keyof typeof SIGNING_HASHES | undefined;
  /** The default is `globalThis.crypto`. */
  readonly crypto?: WebCrypto | undefined;
}

export interface IssuedCertificate {
  /** The certificate alone. */
  readonly pem: string;
  /** The intermediates to send after it, as PEM. Empty if a root signed it. */
  readonly chain: string;
  /** Lower-case hexadecimal. */
  readonly serial: string;
  readonly notBefore: Date;
  readonly notAfter: Date;
}

export interface Signer {
  readonly issuer: Issuer;
  /** The CA's certificate and its chain, as PEM. */
  readonly pem: string;
  /** Throws a ConfigError if the CA has expired or is not valid yet. So does `sign`. */
  assertCurrent(): void;
  sign(plan: CertificatePlan, now?: Date): Promise<IssuedCertificate>;
}

const VERSION_3 = encode(contextTag(0), encodeMagnitude("\x02"));
const KEY_IDENTIFIER_TAG = 0x80;
// Lets a client whose clock is a little behind use the certificate at once.
export const BACKDATE_MILLISECONDS = 60_000;

/** 126 random bits. The fixed top bits keep it positive and always 16 bytes long. */
function randomSerial(crypto: Provider): Uint8Array {
  const serial = crypto.getRandomValues(new Uint8Array(16));
  serial[0] = ((serial[0] as number) & 0x3f) | 0x40;
  return serial;
}

/** Method 1 of RFC 5280 section 4.2.1.2. It is a label, so SHA-1's weakness does not matter. */
async function identifyKey(key: Uint8Array, crypto: Provider): Promise<Binary> {
  return toBinary(new Uint8Array(await crypto.subtle.digest("SHA-1", key)));
}

function wholeSeconds(milliseconds: number): Date {
  return new Date(milliseconds - (milliseconds % 1000));
}

/** Throws a ConfigError if the CA has expired, is no CA, or its key is not its certificate's. */
export async function loadSigner(options: SignerOptions): Promise<Signer> {
  const { valid_hours = DEFAULT_VALID_HOURS, signing_hash } = options;
  if (!(valid_hours > 0)) throw caError("valid_hours must be above 0");
  if (signing_hash && !Object.hasOwn(SIGNING_HASHES, signing_hash))
    throw caError("signing_hash must be sha256, sha384 or sha512");
  const crypto = providerOf(options.crypto);
  const certificates = readCaChain(options.cert);
  // While a Worker starts, its clock reads 0. Every signing checks again.
  if (Date.now() > 0) assertCurrent(certificates, Date.now());
  const [ca] = certificates;
  const key = await loadCaKey(options.key, ca.key, signing_hash && SIGNING_HASHES[signing_hash], crypto);
  const issuer = describeIssuer(certificates);
  const caNotAfter = Date.parse(issuer.not_after);
  const caIdentifier = encode(KEY_IDENTIFIER_TAG, ca.keyIdentifier ?? (await identifyKey(ca.key.bytes, crypto)));
  const authorityKey = encodeExtension(ExtensionOid.authorityKeyIdentifier, false, sequence(caIdentifier));
  const asPem = (list: readonly { der: Binary }[]): string => list.map(({ der }) => toPem("CERTIFICATE", der)).join("");
  const chain = asPem(certificates.filter((certificate) => certificate.subject !== certificate.issuer));

  async function sign(plan: CertificatePlan, now = new Date()): Promise<IssuedCertificate> {
    const { subjectAndKey, keyLength, extensions, isCa } = openPlan(plan);
    assertCurrent(certificates, now.getTime());
    if (isCa && !issuer.may_issue_ca) throw caError("the CA's path length allows no CA below it");
    const serial = randomSerial(crypto);
    const notBefore = wholeSeconds(now.getTime() - BACKDATE_MILLISECONDS);
    const notAfter = wholeSeconds(Math.min(now.getTime() + Math.round(valid_hours * 3_600_000), caNotAfter));
    const identifier = encode(Tag.octetString, await identifyKey(toBytes(subjectAndKey.slice(-keyLength)), crypto));
    const subjectKey = encodeExtension(ExtensionOid.subjectKeyIdentifier, false, identifier);
    const validity = sequence(encodeTime(notBefore) + encodeTime(notAfter));
    const allExtensions = encode(contextTag(3), sequence(extensions + subjectKey + authorityKey));
    const body = sequence(
      VERSION_3 +
        encodeMagnitude(toBinary(serial)) +
        key.algorithmDer +
        ca.subjectDer +
        validity +
        subjectAndKey +
        allExtensions,
    );
    const der = sequence(body + key.algorithmDer + encodeWholeBytes(await key.sign(body)));
    return { pem: toPem("CERTIFICATE", der), chain, serial: toHex(serial), notBefore, notAfter };
  }

  return { issuer, pem: asPem(certificates), assertCurrent: () => assertCurrent(certificates, Date.now()), sign };
}

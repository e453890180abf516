import { contextTag, encode, encodeMagnitude, encodeTime, encodeWholeBytes, sequence, Tag } from "../asn1/index.ts";
import {
  type Binary,
  type CryptoProvider,
  cryptoProviderOf,
  HOUR,
  messageOf,
  toBinary,
  toBytes,
  toHex,
  toPem,
  type WebCrypto,
} from "../base/index.ts";
import type { Issuer } from "../validator-api/index.ts";
import { type Certificate, ExtensionOid, issuerId } from "../x509/index.ts";
import { assertCurrent, describeIssuer, readCaChain } from "./ca-chain.ts";
import { caError } from "./ca-error.ts";
import type { CaFile } from "./ca-files.ts";
import { type CaKey, loadCaKey } from "./ca-key.ts";
import { caForbiddingUsage } from "./ca-limits.ts";
import { assertSignsCrls, type CrlContents, distributionPointExtension, encodeCrlBody } from "./crl.ts";
import { encodeExtension, encodeExtKeyUsage } from "./extensions.ts";
import { DEFAULT_TIMEOUT_SECONDS } from "./external-key.ts";
import { issuerFindings } from "./issuable.ts";
import { type CertificatePlan, openPlan, type PlanContents } from "./plan.ts";
import type { SigningKey } from "./signing-key.ts";
import { DEFAULT_BACKDATE_SECONDS, DEFAULT_VALID_HOURS, MAX_BACKDATE_SECONDS } from "./validity.ts";

const SIGNING_HASHES = { sha256: "SHA-256", sha384: "SHA-384", sha512: "SHA-512" } as const;

export interface SignerOptions {
  /** The CA's certificate and any chain above it, in any order: PEM, DER or PKCS#7. */
  readonly cert: CaFile;
  /**
   * The CA's private key: PKCS#8, PKCS#1 or SEC1, as PEM or DER. It may instead be an external key, such as a key in a
   * KMS or HSM, whose every signature is verified.
   */
  readonly key: CaFile | SigningKey;
  /** How long to wait for a signature from an external key. */
  readonly timeout_seconds?: number | undefined;
  readonly valid_hours?: number | undefined;
  /** How far before the time of signing a certificate's notBefore lies. The default is 60. */
  readonly backdate_seconds?: number | undefined;
  readonly signing_hash?: keyof typeof SIGNING_HASHES | undefined;
  /** The default is `globalThis.crypto`. */
  readonly crypto?: WebCrypto | undefined;
}

export interface IssuedCertificate {
  /** The certificate as PEM, without its chain. */
  readonly pem: string;
  /** The intermediates to send after the certificate, as PEM. This is empty if a root signed the certificate. */
  readonly chain: string;
  /** The serial number in lower-case hexadecimal. */
  readonly serial: string;
  readonly notBefore: Date;
  readonly notAfter: Date;
}

export interface Signer {
  readonly issuer: Issuer;
  /** The CA's certificate and its chain, as PEM. */
  readonly pem: string;
  /** Throws a ConfigError if the CA has expired or is not valid yet. `sign` makes the same check. */
  assertCurrent(): void;
  sign(plan: CertificatePlan, now?: Date): Promise<IssuedCertificate>;
}

export interface CaOptions extends SignerOptions {
  /** This is present if the CA signs CRLs. The URL becomes each certificate's CRL distribution point. */
  readonly crl?: { readonly url?: string | undefined } | undefined;
  /** The name by which error messages refer to an external key. */
  readonly keyName?: string;
}

/** A signer with the further operations that only the server needs. */
export interface Ca extends Signer {
  /** The hash of the CA's subject and key identifier, as `issuerId` computes it. */
  readonly id: string;
  readonly backdateSeconds: number;
  /** The intermediates to send after each certificate, as in `IssuedCertificate`. */
  readonly chain: string;
  /** Returns the signed CRL as DER. */
  signCrl(contents: CrlContents): Promise<Binary>;
  readonly checkKey: CaKey["check"];
}

const VERSION_3 = encode(contextTag(0), encodeMagnitude("\x02"));
const KEY_IDENTIFIER_TAG = 0x80;

/** Returns a serial number with 126 random bits. The two fixed top bits keep it positive and always 16 bytes long. */
function randomSerial(crypto: CryptoProvider): Uint8Array {
  const serial = crypto.getRandomValues(new Uint8Array(16));
  serial[0] = ((serial[0] as number) & 0x3f) | 0x40;
  return serial;
}

/** Computes a key identifier by method 1 of RFC 5280 section 4.2.1.2. No security depends on SHA-1 here. */
async function identifyKey(key: Uint8Array, crypto: CryptoProvider): Promise<Binary> {
  return toBinary(new Uint8Array(await crypto.subtle.digest("SHA-1", key)));
}

async function keyIdentifierOf(ca: Certificate, crypto: CryptoProvider): Promise<Binary> {
  return ca.keyIdentifier ?? (await identifyKey(ca.key.bytes, crypto));
}

/** Computes `Ca.id` from the CA's certificate alone. */
export async function idOfCa(ca: Certificate, crypto: CryptoProvider = cryptoProviderOf(undefined)): Promise<string> {
  return await issuerId(ca.subjectDer, await keyIdentifierOf(ca, crypto), crypto);
}

function wholeSeconds(milliseconds: number): Date {
  return new Date(milliseconds - (milliseconds % 1000));
}

/**
 * Returns the extended key usages to sign. If the CSR was not checked against this CA, the CA's constraints are checked
 * here, and a violation throws.
 */
function extKeyUsageToSign(issuer: Issuer, { issuer: checkedFor, csr, extKeyUsage }: PlanContents): readonly string[] {
  if (checkedFor === issuer) return extKeyUsage;
  const [violation] = issuerFindings(csr, issuer);
  const usages = extKeyUsage.filter((oid) => !caForbiddingUsage(oid, issuer.limits ?? []));
  if (!violation && usages.length > 0) return usages;
  throw caError(
    `${violation?.message ?? "The CA allows none of the extended key usages"}. Give check the signer's issuer to learn this there`,
  );
}

export async function openCa(options: CaOptions): Promise<Ca> {
  const { valid_hours = DEFAULT_VALID_HOURS, timeout_seconds = DEFAULT_TIMEOUT_SECONDS, signing_hash, crl } = options;
  const { backdate_seconds: backdateSeconds = DEFAULT_BACKDATE_SECONDS } = options;
  if (!Number.isInteger(backdateSeconds) || backdateSeconds < 0 || backdateSeconds > MAX_BACKDATE_SECONDS)
    throw caError(`backdate_seconds must be a whole number from 0 to ${MAX_BACKDATE_SECONDS}`);
  if (!(valid_hours > 0)) throw caError("valid_hours must be above 0");
  if (!(timeout_seconds > 0)) throw caError("timeout_seconds must be above 0");
  if (signing_hash && !Object.hasOwn(SIGNING_HASHES, signing_hash))
    throw caError("signing_hash must be sha256, sha384 or sha512");
  const crypto = cryptoProviderOf(options.crypto);
  const certificates = await readCaChain(options.cert, crypto);
  // While a Worker starts, its clock reads 0, so the check is skipped then. `sign` checks the validity every time.
  if (Date.now() > 0) assertCurrent(certificates, Date.now());
  const [ca] = certificates;
  if (crl) assertSignsCrls(ca);
  const key = await loadCaKey(options.key, ca.key, {
    hash: signing_hash && SIGNING_HASHES[signing_hash],
    timeoutSeconds: timeout_seconds,
    name: options.keyName ?? "The CA's key",
    crypto,
  });
  const issuer = describeIssuer(certificates);
  const caNotAfter = Date.parse(issuer.not_after);
  const caIdentifier = await keyIdentifierOf(ca, crypto);
  const authorityKey = encodeExtension(
    ExtensionOid.authorityKeyIdentifier,
    false,
    sequence(encode(KEY_IDENTIFIER_TAG, caIdentifier)),
  );
  const ownExtensions = authorityKey + (crl?.url ? distributionPointExtension(crl.url) : "");
  const asPem = (list: readonly { der: Binary }[]): string => list.map(({ der }) => toPem("CERTIFICATE", der)).join("");
  const chain = asPem(certificates.filter(({ isSelfSigned }) => !isSelfSigned));

  const signed = async (body: Binary): Promise<Binary> =>
    sequence(body + key.algorithmDer + encodeWholeBytes(await key.sign(body)));

  async function sign(plan: CertificatePlan, now = new Date()): Promise<IssuedCertificate> {
    const contents = openPlan(plan);
    const { subjectAndKey, keyLength } = contents;
    assertCurrent(certificates, now.getTime());
    const extensions = contents.extensions + encodeExtKeyUsage(extKeyUsageToSign(issuer, contents));
    const serial = randomSerial(crypto);
    const notBefore = wholeSeconds(now.getTime() - backdateSeconds * 1000);
    const hours = Math.min(contents.authorityHours ?? valid_hours, contents.requestedHours ?? Number.POSITIVE_INFINITY);
    const notAfter = wholeSeconds(Math.min(now.getTime() + Math.round(hours * HOUR), caNotAfter));
    const identifier = encode(Tag.octetString, await identifyKey(toBytes(subjectAndKey.slice(-keyLength)), crypto));
    const subjectKey = encodeExtension(ExtensionOid.subjectKeyIdentifier, false, identifier);
    const validity = sequence(encodeTime(notBefore) + encodeTime(notAfter));
    const allExtensions = encode(contextTag(3), sequence(extensions + subjectKey + ownExtensions));
    const body = sequence(
      VERSION_3 +
        encodeMagnitude(toBinary(serial)) +
        key.algorithmDer +
        ca.subjectDer +
        validity +
        subjectAndKey +
        allExtensions,
    );
    return { pem: toPem("CERTIFICATE", await signed(body)), chain, serial: toHex(serial), notBefore, notAfter };
  }

  return {
    issuer,
    pem: asPem(certificates),
    assertCurrent: () => assertCurrent(certificates, Date.now()),
    sign,
    backdateSeconds,
    chain,
    checkKey: key.check,
    id: await idOfCa(ca, crypto),
    signCrl: (contents) =>
      signed(encodeCrlBody(contents, { algorithmDer: key.algorithmDer, subjectDer: ca.subjectDer, authorityKey })),
  };
}

/** Throws a ConfigError if the certificate has expired or is not a CA's, or if the key does not match it. */
export async function loadSigner(options: SignerOptions): Promise<Signer> {
  const { issuer, pem, assertCurrent, sign, checkKey } = await openCa({ ...options, crl: undefined });
  await checkKey().catch((error: unknown) => {
    throw caError(messageOf(error));
  });
  return { issuer, pem, assertCurrent, sign };
}

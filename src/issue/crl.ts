// Encodes a version 2 CRL (RFC 5280 section 5), and the cRLDistributionPoints extension.

import { contextTag, encode, encodeMagnitude, encodeTime, sequence, Tag } from "../asn1/index.ts";
import type { Binary } from "../base/index.ts";
import { type Certificate, ExtensionOid, NameTag } from "../x509/index.ts";
import { caError } from "./ca-error.ts";
import { encodeExtension } from "./extensions.ts";

/** The reasons of RFC 5280 section 5.3.1, except certificateHold and removeFromCRL, because a revocation is final. */
export const REVOCATION_REASONS = {
  unspecified: 0,
  keyCompromise: 1,
  cACompromise: 2,
  affiliationChanged: 3,
  superseded: 4,
  cessationOfOperation: 5,
  privilegeWithdrawn: 9,
  aACompromise: 10,
} as const;

export type RevocationReason = keyof typeof REVOCATION_REASONS;

export interface CrlEntry {
  /** The serial number in hexadecimal. */
  readonly serial: string;
  readonly revokedAt: number;
  readonly reason: RevocationReason;
}

export interface CrlContents {
  readonly number: number | bigint;
  readonly thisUpdate: number;
  readonly nextUpdate: number;
  /** The revoked certificates, as `encodeCrlEntries` encodes them. */
  readonly entries: Binary;
}

export const CRL_NUMBER = "2.5.29.20";
const REASON_CODE = "2.5.29.21";
const ENUMERATED = 0x0a;

function encodeHexInteger(hex: string): Binary {
  let bytes = "";
  for (let end = hex.length; end > 0; end -= 2)
    bytes = String.fromCharCode(Number.parseInt(hex.slice(Math.max(0, end - 2), end), 16)) + bytes;
  return encodeMagnitude(bytes);
}

/** The results of several calls can be concatenated, so that a long CRL need not be held in memory as objects. */
export function encodeCrlEntries(entries: readonly CrlEntry[]): Binary {
  // RFC 5280 section 5.3.1 says to leave the reason code out instead of writing `unspecified`.
  const extensions = new Map(
    Object.entries(REVOCATION_REASONS).map(([reason, code]) => [
      reason,
      code ? sequence(encodeExtension(REASON_CODE, false, encode(ENUMERATED, String.fromCharCode(code)))) : "",
    ]),
  );
  return entries
    .map(({ serial, revokedAt, reason }) =>
      sequence(encodeHexInteger(serial) + encodeTime(new Date(revokedAt)) + extensions.get(reason)),
    )
    .join("");
}

/**
 * Encodes the TBSCertList. It has no issuingDistributionPoint, because clients would then refuse to use the CRL for
 * certificates that name no distribution point.
 */
export function encodeCrlBody(
  { number, thisUpdate, nextUpdate, entries }: CrlContents,
  issuer: { readonly algorithmDer: Binary; readonly subjectDer: Binary; readonly authorityKey: Binary },
): Binary {
  const extensions = issuer.authorityKey + encodeExtension(CRL_NUMBER, false, encodeHexInteger(number.toString(16)));
  return sequence(
    encode(Tag.integer, "\x01") +
      issuer.algorithmDer +
      issuer.subjectDer +
      encodeTime(new Date(thisUpdate)) +
      encodeTime(new Date(nextUpdate)) +
      (entries && sequence(entries)) +
      encode(contextTag(0), sequence(extensions)),
  );
}

/** Encodes the value of the cRLDistributionPoints extension. `url` must be ASCII. */
export function encodeDistributionPoint(url: string): Binary {
  return sequence(sequence(encode(contextTag(0), encode(contextTag(0), encode(NameTag.uri, url)))));
}

export function distributionPointExtension(url: string): Binary {
  return encodeExtension(ExtensionOid.cRLDistributionPoints, false, encodeDistributionPoint(url));
}

/** Throws unless the CA may sign CRLs. A certificate without the keyUsage extension may be used for anything. */
export function assertSignsCrls({ subject, keyUsage }: Certificate): void {
  if (keyUsage.length > 0 && !keyUsage.includes("cRLSign"))
    throw caError(
      `"${subject}" lacks the key usage cRLSign, so clients would refuse its CRL. Reissue it, or remove "crl"`,
    );
}

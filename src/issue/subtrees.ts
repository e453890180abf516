// Decides whether a name is within a subtree of a name constraint. Clients differ, so a name is permitted only if all
// of them find it within a permitted subtree, and is excluded if any finds it within an excluded subtree. The "strict"
// interpretation is OpenSSL's, and the "wide" interpretation is mostly Go's.

import punycode from "punycode/punycode.js";
import { encode, Tag } from "../asn1/index.ts";
import { memoize, toBytes, toUtf8 } from "../base/index.ts";
import type { Csr } from "../csr/index.ts";
import {
  type Address,
  addressBytes,
  addressFromBytes,
  lowerAscii,
  matchesPieces,
  normalizeHost,
  parseAddress,
  toAsciiHost,
} from "../names/index.ts";
import { type AlternativeName, comparableName, formatName, type Subtree } from "../x509/index.ts";

export type Interpretation = "strict" | "wide";

/** A name from a CSR, with the type of name constraint that applies to it. */
export interface ConstrainedName {
  readonly type: Subtree["type"];
  readonly field: string;
  readonly value: string;
  /** This is undefined if clients cannot compare the name. They then refuse it under any subtree of its type. */
  readonly isWithin: ((base: string, interpretation: Interpretation) => boolean) | undefined;
  /** This is set if a client cannot parse the name. That client then refuses it under constraints of any type. */
  readonly isMalformed?: boolean;
}

export type CsrNames = Pick<Csr, "subject" | "commonNames" | "san">;

const SMTP_UTF8_MAILBOX = "1.3.6.1.5.5.7.8.9";
const DOMAIN = /^[!-\-/-~]+(?:\.[!-\-/-~]+)*$/;
const MAILBOX = /^(?:[\w!#$%&'*+/=?^`{|}~-]+(?:\.[\w!#$%&'*+/=?^`{|}~-]+)*|"(?:[ !#-[\]-~]|\\[ -~])*")$/;
// This is OpenSSL's test for whether a CN is a host name. It is extended to wildcards and a trailing dot, because
// clients match those against host names too.
const HOST_LIKE = /^(?!-)[\w*-]+(?:(?<!-)\.(?!-)[\w*-]+)+(?<!-)\.?$/;

/**
 * A constraint with a leading dot matches only subdomains. Without the dot it matches the host itself, and also its
 * subdomains if `includesSubdomains` is set.
 */
function isInDomain(host: string, written: string, includesSubdomains: boolean): boolean {
  const base = lowerAscii(written);
  if (base.startsWith(".")) return host.length > base.length && host.endsWith(base);
  return (
    host === base ||
    (includesSubdomains && (base === "" || (host.endsWith(base) && host[host.length - base.length - 1] === ".")))
  );
}

export function isWithinDnsSubtree(name: string, base: string): boolean {
  return isInDomain(lowerAscii(name), base, true);
}

function couldCover(wildcard: string, written: string): boolean {
  const labels = wildcard.split(".").reverse();
  const base = lowerAscii(written).split(".").reverse();
  return base.every(
    (label, index) =>
      index < labels.length && (label === "" || matchesPieces((labels[index] as string).split(/\*+/), label)),
  );
}

function dnsName(field: string, value: string): ConstrainedName {
  const isWildcard = value.includes("*");
  const isWithin = (base: string, interpretation: Interpretation): boolean =>
    isInDomain(value, base, true) || (isWildcard && interpretation === "wide" && couldCover(value, base));
  return { type: "dns", field, value, isWithin, isMalformed: !DOMAIN.test(value) };
}

/**
 * Go applies email constraints only to SANs, so the wide interpretation does not apply to the subject's emailAddress.
 */
function emailName(field: string, value: string, isSan: boolean): ConstrainedName {
  const at = value.lastIndexOf("@");
  const [mailbox, domain] = [value.slice(0, Math.max(at, 0)), lowerAscii(value.slice(at + 1))];
  const isWithin = (base: string, interpretation: Interpretation): boolean => {
    const isWide = isSan && interpretation === "wide";
    const baseAt = base.lastIndexOf("@");
    if (baseAt < 0) return isInDomain(domain, base, isWide);
    const spellings = ["", mailbox, ...(isWide ? [mailbox.replace(/^"|"$|\\(.)/g, "$1")] : [])];
    return spellings.includes(base.slice(0, baseAt)) && domain === lowerAscii(base.slice(baseAt + 1));
  };
  const isMalformed = isSan && !(MAILBOX.test(mailbox) && DOMAIN.test(domain));
  return { type: "email", field, value, isWithin: at < 0 ? undefined : isWithin, isMalformed };
}

/**
 * An SmtpUTF8Mailbox is an email address that is not ASCII, and email constraints apply to it (RFC 9598 section 6).
 * OpenSSL 3.0 compares its domain with the Unicode form of the constraint, and never finds it within a constraint that
 * has a leading dot or a local part.
 */
function utf8MailboxName(field: string, { value, encoded }: AlternativeName): ConstrainedName {
  const address = value.slice(SMTP_UTF8_MAILBOX.length + 1);
  const at = address.lastIndexOf("@");
  const domain = lowerAscii(address.slice(at + 1));
  const ascii = toAsciiHost(domain) ?? "";
  const asEmail = emailName(field, `${address.slice(0, at)}@${ascii}`, true);
  const isWithin = (base: string, interpretation: Interpretation): boolean =>
    interpretation === "wide"
      ? (asEmail.isWithin?.(base, interpretation) ?? false)
      : ascii === lowerAscii(base) && domain === unicodeHost(ascii);
  const isComparable = at > 0 && DOMAIN.test(ascii) && encoded.endsWith(encode(Tag.utf8String, toUtf8(address)));
  return { type: "email", field, value, isWithin: isComparable ? isWithin : undefined };
}

function unicodeHost(ascii: string): string | undefined {
  try {
    return punycode.toUnicode(ascii);
  } catch {
    return undefined;
  }
}

function uriName(field: string, value: string): ConstrainedName {
  const [, rest = "", host = ""] = /^[^:]*:\/\/((?:[^/?#]*@)?([^/?#:]*).*)$/s.exec(lowerAscii(value)) ?? [];
  // OpenSSL 3.0 takes the host to end at the first colon, or at the first slash if there is no colon.
  const opensslHost = rest.split(rest.includes(":") ? ":" : "/", 1)[0] as string;
  const isWithin = (base: string, interpretation: Interpretation): boolean =>
    interpretation === "wide"
      ? isInDomain(host, base, true) || isInDomain(opensslHost, base, false)
      : isInDomain(host, base, false) && isInDomain(opensslHost, base, false);
  const hasDomain = host !== "" && !host.startsWith("[") && !parseAddress(host);
  return { type: "uri", field, value, isWithin: hasDomain ? isWithin : undefined };
}

/**
 * A name constraint treats an IPv4-mapped address as IPv6, yet clients may accept it for the IPv4 address. So the wide
 * interpretation tests both forms.
 */
function ipName(field: string, { value, encoded }: AlternativeName): ConstrainedName {
  const written = [...toBytes(encoded.slice(2))];
  const isWithin = (base: string, interpretation: Interpretation): boolean => {
    const [start, mask] = rangeOf(base);
    const holds = (bytes: Address): boolean =>
      bytes.length === mask.length &&
      bytes.every((byte, index) => ((byte ^ (start[index] as number)) & (mask[index] as number)) === 0);
    return holds(written) || (interpretation === "wide" && written.length === 16 && holds(addressFromBytes(written)));
  };
  return { type: "ip", field, value, isWithin };
}

// The cache stays small, because its keys come only from CA certificates.
const rangeOf = memoize((base: string): [Address, Address] => base.split("/").map(addressBytes) as [Address, Address]);

function directoryName(field: string, value: string): ConstrainedName {
  const partsOf = memoize(comparableName);
  const isWithin = (base: string): boolean =>
    comparableName(base).every((part, index) => part === partsOf(value)[index]);
  return { type: "directoryName", field, value, isWithin };
}

function sanName(name: AlternativeName, index: number): ConstrainedName {
  const { type, value } = name;
  const field = `san[${index}]`;
  if (type === "dns") return dnsName(field, value);
  if (type === "email") return emailName(field, value, true);
  if (type === "uri") return uriName(field, value);
  if (type === "ip") return ipName(field, name);
  if (type === "directoryName") return directoryName(field, value);
  if (value.startsWith(`${SMTP_UTF8_MAILBOX}:`)) return utf8MailboxName(field, name);
  return { type, field, value, isWithin: undefined };
}

/** Returns every name of a CSR that clients check against name constraints. */
export function constrainedNames({ subject, commonNames, san }: CsrNames): ConstrainedName[] {
  const hosts = san.some(({ type }) => type === "dns") ? [] : commonNames.filter((name) => HOST_LIKE.test(name));
  return [
    ...(subject.length > 0 ? [directoryName("subject", formatName(subject))] : []),
    ...hosts.map((host) => ({ ...dnsName("subject.CN", normalizeHost(host)), value: host })),
    ...subject
      .filter(({ type }) => type === "emailAddress")
      .map(({ value, tag = Tag.ia5String }) => ({
        ...emailName("subject.emailAddress", value, false),
        // Under name constraints, OpenSSL refuses an emailAddress that is not an IA5String.
        isMalformed: tag !== Tag.ia5String,
      })),
    ...san.map(sanName),
  ];
}

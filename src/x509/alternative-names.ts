import {
  checkFraming,
  contextTag,
  type DerError,
  type Element,
  encode,
  encodeOid,
  readAscii,
  readOid,
  readString,
  Tag,
} from "../asn1/index.ts";
import { type Binary, decodeText, shorten, toHex, toUtf8 } from "../base/index.ts";
import {
  addressFromBytes,
  formatAddress,
  normalizeHost,
  parseAddress,
  toAsciiHost,
  withoutTrailingDot,
} from "../names/index.ts";
import { formatName, readName } from "./distinguished-name.ts";
import type { AlternativeName } from "./types.ts";

export const NameTag = {
  otherName: 0xa0,
  email: 0x81,
  dns: 0x82,
  directoryName: 0xa4,
  uri: 0x86,
  ip: 0x87,
  registeredID: 0x88,
} as const;

export const UPN = "1.3.6.1.4.1.311.20.2.3";

// An otherName's value is nested this deep. Around it are the CSR, its body, the attributes, one attribute, its values,
// the extensions, one extension, its value, the SANs, one SAN and the explicit tag.
const OTHER_NAME_DEPTH = 12;

export function hostName(text: string): AlternativeName {
  return { type: "dns", value: normalizeHost(text), encoded: encode(NameTag.dns, withoutTrailingDot(text)) };
}

export function addressName(bytes: Iterable<number>): AlternativeName {
  const encoded = encode(NameTag.ip, String.fromCharCode(...bytes));
  return { type: "ip", value: formatAddress(addressFromBytes([...bytes])), encoded };
}

/** A SAN of one of the types that users can enter as text. An `ip` value must be a valid address. */
export interface TypedName {
  readonly type: "dns" | "ip" | "email" | "uri" | "upn";
  readonly value: string;
}

/** Encodes a GeneralName, without normalising the name. */
export function encodeName({ type, value }: TypedName): Binary {
  if (type === "upn")
    return encode(NameTag.otherName, encodeOid(UPN) + encode(contextTag(0), encode(Tag.utf8String, value)));
  return encode(NameTag[type], type === "ip" ? String.fromCharCode(...(parseAddress(value) ?? [])) : value);
}

/** Returns the text of a user principal name (UPN), or undefined for any other SAN. */
export function principalNameOf({ type, value, encoded }: AlternativeName): string | undefined {
  const text = type === "otherName" && value.startsWith(`${UPN}:`) ? value.slice(UPN.length + 1) : undefined;
  return text !== undefined && encoded.endsWith(encode(Tag.utf8String, toUtf8(text))) ? text : undefined;
}

/**
 * Reads an IA5String name. OpenSSL and other tools copy Unicode into a SAN unconverted, so the error suggests the xn--
 * form.
 */
function readAsciiName(element: Element): string {
  try {
    return readAscii(element);
  } catch (error) {
    const utf8 = decodeText(element.contentBytes);
    const text = utf8.includes("\ufffd") ? element.content : utf8;
    const [, before = "", host = "", after = ""] = /^(.*@|[a-z]+:\/\/|)([^/:]*)(.*)$/s.exec(shorten(text, 300)) ?? [];
    const ascii = toAsciiHost(host);
    if (ascii && !/\P{ASCII}/u.test(before + after))
      (error as DerError).fix = `Write it in its ASCII form, ${before}${ascii}${after}`;
    throw error;
  }
}

/** Formats an otherName as `OID:text`, or as `OID:#hex` if its value is not a string. */
function readOtherName(element: Element): string {
  const fields = element.open();
  const oid = readOid(fields.take(Tag.oid, "an otherName's type"));
  const wrapper = fields.last(contextTag(0), "an otherName's value").open();
  const value = wrapper.any("an otherName's value");
  wrapper.finish();
  checkFraming(value, OTHER_NAME_DEPTH);
  const text = readString(value);
  // Kerberos and hardware names are sequences, and Windows GUIDs are octets. No other type is in use.
  if (text === undefined && value.tag !== Tag.sequence && value.tag !== Tag.octetString) {
    throw value.fault("is neither a string, a SEQUENCE nor an OCTET STRING");
  }
  return `${oid}:${text ?? `#${toHex(value.derBytes)}`}`;
}

export function readAlternativeName(element: Element): AlternativeName {
  switch (element.tag) {
    case NameTag.dns:
      return hostName(readAsciiName(element));
    case NameTag.email: {
      const value = withoutTrailingDot(readAsciiName(element));
      return { type: "email", value, encoded: encode(NameTag.email, value) };
    }
    case NameTag.uri:
      return { type: "uri", value: readAsciiName(element), encoded: element.der };
    case NameTag.ip: {
      const { length } = element.content;
      if (length !== 4 && length !== 16) throw element.fault(`is an IP address of ${length} bytes, not 4 or 16`);
      return addressName(element.contentBytes);
    }
    case NameTag.otherName:
      return { type: "otherName", value: readOtherName(element), encoded: element.der };
    case NameTag.directoryName:
      return { type: "directoryName", value: formatName(readName(element.unwrap(Tag.sequence))), encoded: element.der };
    case NameTag.registeredID:
      return { type: "registeredID", value: readOid(element), encoded: element.der };
    default:
      throw element.fault("is an X.400 address, an EDI party or no known type of name, so it cannot be validated");
  }
}

import {
  checkFraming,
  contextTag,
  type Element,
  encode,
  readAscii,
  readOid,
  readString,
  sequence,
  Tag,
} from "../asn1/index.ts";
import { type Binary, toBytes, toHex } from "../base/index.ts";
import { addressFromBytes, formatAddress, normalizeHost, parseAddress, withoutTrailingDot } from "../names/index.ts";
import { formatName, readName } from "./distinguished-name.ts";
import type { AlternativeName } from "./types.ts";

const NameTag = {
  otherName: 0xa0,
  email: 0x81,
  dns: 0x82,
  directoryName: 0xa4,
  uri: 0x86,
  ip: 0x87,
  registeredID: 0x88,
} as const;

// The CSR, its body, attributes, attribute, values, extensions, extension, value, names, name, wrapper.
const OTHER_NAME_DEPTH = 12;

export function hostName(text: string): AlternativeName {
  return { type: "dns", value: normalizeHost(text), encoded: encode(NameTag.dns, withoutTrailingDot(text)) };
}

export function addressName(bytes: Iterable<number>): AlternativeName {
  const encoded = encode(NameTag.ip, String.fromCharCode(...bytes));
  return { type: "ip", value: formatAddress(addressFromBytes([...bytes])), encoded };
}

/** The value of a subjectAltName extension, with each name exactly as given. Addresses must be valid. */
export function encodeNames(names: readonly { type: "dns" | "ip" | "email" | "uri"; value: string }[]): Uint8Array {
  const contentOf = (type: string, value: string): Binary =>
    type === "ip" ? String.fromCharCode(...(parseAddress(value) ?? [])) : value;
  return toBytes(sequence(names.map(({ type, value }) => encode(NameTag[type], contentOf(type, value))).join("")));
}

/** `OID:text`, or `OID:#hex` where the value is not a string. */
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
      return hostName(readAscii(element));
    case NameTag.email: {
      const value = withoutTrailingDot(readAscii(element));
      return { type: "email", value, encoded: encode(NameTag.email, value) };
    }
    case NameTag.uri:
      return { type: "uri", value: readAscii(element), encoded: element.der };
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

import { type Element, encode, limitError, readOid, readString, sequence, Tag, tagName } from "../asn1/index.ts";
import { type Binary, LIMITS, toUtf8 } from "../base/index.ts";
import { lowerAscii } from "../names/index.ts";
import { AttributeOid, CHALLENGE_PASSWORD, nameOf } from "./oids.ts";
import type { SubjectAttribute } from "./types.ts";

function readAttribute(element: Element): SubjectAttribute {
  const fields = element.open();
  const oid = readOid(fields.take(Tag.oid, "a name attribute's type"));
  if (oid === CHALLENGE_PASSWORD) throw element.fault("is a challenge password, which a certificate would publish");
  const type = nameOf(AttributeOid, oid);
  const encoded = fields.any(type);
  fields.finish();
  const value = readString(encoded);
  if (value === undefined) throw encoded.fault(`is ${tagName(encoded.tag)} where a string is expected`);
  return { type, value, tag: encoded.tag };
}

/** The attributes of a distinguished name, in the order written. */
export function readName(name: Element): readonly SubjectAttribute[] {
  const attributes: SubjectAttribute[] = [];
  for (const parts = name.open(); !parts.done; ) {
    // DER requires a SET to be sorted, but some tools do not sort it. Any order is safe, as every member is validated.
    const members = parts.take(Tag.set, "a part of a name").open();
    const first = attributes.length;
    do {
      if (attributes.length === LIMITS.names) throw limitError(`A name has more than ${LIMITS.names} attributes`);
      const attribute = readAttribute(members.take(Tag.sequence, "a name attribute"));
      attributes.push(attributes.length > first ? { ...attribute, joined: true } : attribute);
    } while (!members.done);
  }
  return attributes;
}

/**
 * Tells whether a value must be re-encoded as a UTF8String, because Go would otherwise refuse the whole certificate.
 */
export function needsUtf8({ tag, value }: SubjectAttribute): boolean {
  return tag === Tag.universalString || (tag === Tag.printableString && /[_@]/.test(value));
}

/** Re-encodes as UTF8String the values for which `needsUtf8` holds, and keeps the name's other values as they were. */
export function portableName(name: Element): Binary {
  let encoded = "";
  for (const parts = name.open(); !parts.done; ) {
    const part = parts.any(name.role);
    const members: Binary[] = [];
    for (const reader = part.open(); !reader.done; ) {
      const member = reader.any(name.role);
      const attribute = readAttribute(member);
      const type = member.open().any(name.role).der;
      members.push(
        needsUtf8(attribute) ? sequence(type + encode(Tag.utf8String, toUtf8(attribute.value))) : member.der,
      );
    }
    encoded += members.join("") === part.content ? part.der : encode(Tag.set, members.sort().join(""));
  }
  return sequence(encoded);
}

/**
 * Formats a name as in `O=Acme, CN=api.example.com`. Commas and plus signs in a value are escaped, so that one value
 * cannot pose as two attributes.
 */
export function formatName(attributes: readonly SubjectAttribute[]): string {
  return attributes
    .map(
      ({ type, value, joined }, index) =>
        `${index === 0 ? "" : joined ? " + " : ", "}${type}=${value.replace(/[,+\\]/g, "\\$&")}`,
    )
    .join("");
}

/**
 * Splits a formatted name into RDNs, normalised as clients compare them (RFC 5280 section 7.1). That comparison ignores
 * the string type, ASCII case, repeated spaces, and the order of the attributes within an RDN.
 */
export function comparableName(formatted: string): string[] {
  return (formatted.match(/(?:\\.|[^,\\])+/gs) ?? []).map((part) =>
    (part.match(/(?:\\.|[^+\\])+/gs) ?? [])
      .map((member) =>
        lowerAscii(member)
          .replace(/ +/g, " ")
          .replace(/^ | $/g, "")
          .replace(/^([^=]*=) /, "$1"),
      )
      .sort()
      .join("+"),
  );
}

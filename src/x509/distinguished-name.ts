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
    // DER sorts a set. Some tools do not, and since every member is validated, the order changes nothing.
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

/** Go refuses a whole certificate over one such value. */
export function needsUtf8({ tag, value }: SubjectAttribute): boolean {
  return tag === Tag.universalString || (tag === Tag.printableString && /[_@]/.test(value));
}

/** The name, with the values that need it as UTF8String and every other byte as it was. */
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

/** `O=Acme, CN=api.example.com`, with the commas and pluses of a value escaped so that it cannot pose as two. */
export function formatName(attributes: readonly SubjectAttribute[]): string {
  return attributes
    .map(
      ({ type, value, joined }, index) =>
        `${index === 0 ? "" : joined ? " + " : ", "}${type}=${value.replace(/[,+\\]/g, "\\$&")}`,
    )
    .join("");
}

/**
 * A formatted name's relative distinguished names as clients compare them (RFC 5280 section 7.1): without regard to
 * string type, ASCII case, runs of spaces, or the order within one.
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

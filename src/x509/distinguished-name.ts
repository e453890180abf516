import { type Element, limitError, readOid, readString, Tag, tagName } from "../asn1/index.ts";
import { LIMITS } from "../base/index.ts";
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
  return { type, value };
}

/** The attributes of a distinguished name, in the order written. */
export function readName(name: Element): readonly SubjectAttribute[] {
  const attributes: SubjectAttribute[] = [];
  for (const parts = name.open(); !parts.done; ) {
    // DER sorts a set. Some tools do not, and since every member is validated, the order changes nothing.
    const members = parts.take(Tag.set, "a part of a name").open();
    do {
      if (attributes.length === LIMITS.names) throw limitError(`A name has more than ${LIMITS.names} attributes`);
      attributes.push(readAttribute(members.take(Tag.sequence, "a name attribute")));
    } while (!members.done);
  }
  return attributes;
}

/** `O=Acme, CN=api.example.com`, with the commas of a value escaped so that it cannot pose as two. */
export function formatName(attributes: readonly SubjectAttribute[]): string {
  return attributes.map(({ type, value }) => `${type}=${value.replace(/[,\\]/g, "\\$&")}`).join(", ");
}

import type { Element } from "../asn1/reader.ts";
import { Tag } from "../asn1/tags.ts";
import { readFlag, readNamedBits, readOid, readSmallInteger } from "../asn1/values.ts";
import { LIMITS } from "../limits.ts";
import { readAlternativeName } from "./alternative-names.ts";
import { overLimit } from "./input-error.ts";
import { ExtensionOid, KEY_USAGES } from "./oids.ts";
import type { AlternativeName, KeyUsage } from "./types.ts";

export interface EncodedExtension {
  readonly oid: string;
  readonly critical: boolean;
  /** The OCTET STRING around the value. */
  readonly wrapper: Element;
}

export interface ExtensionValues {
  san: AlternativeName[];
  keyUsage: KeyUsage[];
  extKeyUsage: string[];
  isCa: boolean;
  pathLength: number | undefined;
}

export function readExtensions(list: Element): EncodedExtension[] {
  const extensions: EncodedExtension[] = [];
  for (const items = list.open(); !items.done; ) {
    const fields = items.take(Tag.sequence, "an extension").open();
    const oid = readOid(fields.take(Tag.oid, "an extension's type"));
    const critical = readFlag(fields.optional(Tag.boolean, "an extension's critical flag"));
    extensions.push({ oid, critical, wrapper: fields.last(Tag.octetString, "an extension's value") });
  }
  return extensions;
}

function addNames(wrapper: Element, values: ExtensionValues): void {
  for (const names = wrapper.unwrap(Tag.sequence, "subjectAltName").open(); !names.done; ) {
    if (values.san.length === LIMITS.names) {
      throw overLimit(`The request has more than ${LIMITS.names} alternative names, which is the limit`);
    }
    values.san.push(readAlternativeName(names.any("an alternative name")));
  }
}

function addKeyUsages(wrapper: Element, values: ExtensionValues): void {
  const bits = readNamedBits(wrapper.unwrap(Tag.bitString, "keyUsage"), KEY_USAGES.length);
  values.keyUsage = KEY_USAGES.filter((usage, bit) => bits.includes(bit) || values.keyUsage.includes(usage));
}

function addPurposes(wrapper: Element, values: ExtensionValues): void {
  for (const purposes = wrapper.unwrap(Tag.sequence, "extKeyUsage").open(); !purposes.done; ) {
    values.extKeyUsage.push(readOid(purposes.take(Tag.oid, "an extended key usage")));
  }
}

function addConstraints(wrapper: Element, values: ExtensionValues): void {
  const fields = wrapper.unwrap(Tag.sequence, "basicConstraints").open();
  if (readFlag(fields.optional(Tag.boolean, "the CA flag"))) values.isCa = true;
  const pathLength = fields.optional(Tag.integer, "the path length");
  fields.finish();
  values.pathLength = pathLength && readSmallInteger(pathLength);
}

/** An extension that stands twice is never signed, but both copies are read so that all of it is reported. */
export function readExtensionValues(extensions: readonly EncodedExtension[]): ExtensionValues {
  const values: ExtensionValues = { san: [], keyUsage: [], extKeyUsage: [], isCa: false, pathLength: undefined };
  for (const { oid, wrapper } of extensions) {
    if (oid === ExtensionOid.subjectAltName) addNames(wrapper, values);
    else if (oid === ExtensionOid.keyUsage) addKeyUsages(wrapper, values);
    else if (oid === ExtensionOid.extKeyUsage) addPurposes(wrapper, values);
    else if (oid === ExtensionOid.basicConstraints) addConstraints(wrapper, values);
  }
  return values;
}

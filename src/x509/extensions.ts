import { type Element, limitError, readFlag, readNamedBits, readOid, readSmallInteger, Tag } from "../asn1/index.ts";
import { LIMITS } from "../base/index.ts";
import { readAlternativeName } from "./alternative-names.ts";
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
    if (extensions.length === LIMITS.extensions)
      throw limitError(`There are more than ${LIMITS.extensions} extensions, which is the limit`);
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
      throw limitError(`The CSR has more than ${LIMITS.names} SANs, which is the limit`);
    }
    values.san.push(readAlternativeName(names.any("a SAN")));
  }
}

function addKeyUsages(wrapper: Element, values: ExtensionValues): void {
  const bits = readNamedBits(wrapper.unwrap(Tag.bitString, "keyUsage"), KEY_USAGES.length);
  values.keyUsage = KEY_USAGES.filter((usage, bit) => bits.includes(bit) || values.keyUsage.includes(usage));
}

function addExtKeyUsages(wrapper: Element, values: ExtensionValues): void {
  for (const extKeyUsages = wrapper.unwrap(Tag.sequence, "extKeyUsage").open(); !extKeyUsages.done; ) {
    if (values.extKeyUsage.length === LIMITS.extKeyUsages) {
      throw limitError(`There are more than ${LIMITS.extKeyUsages} extended key usages, which is the limit`);
    }
    values.extKeyUsage.push(readOid(extKeyUsages.take(Tag.oid, "an extended key usage")));
  }
}

function addConstraints(wrapper: Element, values: ExtensionValues): void {
  const fields = wrapper.unwrap(Tag.sequence, "basicConstraints").open();
  if (readFlag(fields.optional(Tag.boolean, "the CA flag"))) values.isCa = true;
  const pathLength = fields.optional(Tag.integer, "the path length");
  fields.finish();
  values.pathLength = pathLength && readSmallInteger(pathLength);
}

/**
 * A CSR with a duplicate extension is never signed, but both copies are read so that the report covers all its values.
 */
export function readExtensionValues(extensions: readonly EncodedExtension[]): ExtensionValues {
  const values: ExtensionValues = { san: [], keyUsage: [], extKeyUsage: [], isCa: false, pathLength: undefined };
  for (const { oid, wrapper } of extensions) {
    if (oid === ExtensionOid.subjectAltName) addNames(wrapper, values);
    else if (oid === ExtensionOid.keyUsage) addKeyUsages(wrapper, values);
    else if (oid === ExtensionOid.extKeyUsage) addExtKeyUsages(wrapper, values);
    else if (oid === ExtensionOid.basicConstraints) addConstraints(wrapper, values);
  }
  return values;
}

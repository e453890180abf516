import { type AsnType, BaseStringBlock, fromBER, ObjectIdentifier } from "asn1js";
import { LIMITS, printable, shorten, toHex } from "../../src/base/index.ts";
import { AttributeOid, ExtensionOid, ExtKeyUsageOid, nameOf } from "../../src/x509/index.ts";

const KNOWN_OIDS = { ...AttributeOid, ...ExtensionOid, ...ExtKeyUsageOid, extensionRequest: "1.2.840.113549.1.9.14" };
const UNIVERSAL_CLASS = 1;

function labelOf(node: AsnType): string {
  const { tagClass, tagNumber } = node.idBlock;
  return tagClass === UNIVERSAL_CLASS ? (node.constructor as unknown as { NAME: string }).NAME : `[${tagNumber}]`;
}

function contentOf(node: AsnType): string {
  if (node instanceof BaseStringBlock) return `"${node.getValue()}"`;
  if (node instanceof ObjectIdentifier) {
    const oid = node.getValue();
    return [...new Set([oid, nameOf(KNOWN_OIDS, oid)])].join(" ");
  }
  const bytes = node.valueBeforeDecodeView.subarray(node.idBlock.blockLength + node.lenBlock.blockLength);
  const isText =
    node.idBlock.tagClass !== UNIVERSAL_CLASS && bytes.length > 0 && bytes.every((byte) => byte >= 0x20 && byte < 0x7f);
  return isText ? `"${new TextDecoder().decode(bytes)}"` : shorten(toHex(bytes.subarray(0, 33)), 64);
}

function linesOf(node: AsnType, prefix: string, childPrefix: string): string[] {
  const { value } = node.valueBlock as { value?: unknown };
  const children = Array.isArray(value) && !(node instanceof ObjectIdentifier) ? (value as AsnType[]) : [];
  const detail = children.length > 0 ? `(${node.lenBlock.length} bytes)` : printable(shorten(contentOf(node), 300));
  return [
    `${prefix}${labelOf(node)} ${detail}`,
    ...children.flatMap((child, index) =>
      index === children.length - 1
        ? linesOf(child, `${childPrefix}└ `, `${childPrefix}  `)
        : linesOf(child, `${childPrefix}├ `, `${childPrefix}│ `),
    ),
  ];
}

export function asn1Tree(der: Uint8Array): string {
  const { offset, result } = fromBER(der, { maxNodes: LIMITS.derBytes });
  return offset === -1 ? `The tree cannot be shown: ${result.error}` : linesOf(result, "", "").join("\n");
}

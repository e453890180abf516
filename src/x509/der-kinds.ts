// Recognises keys, certificates and CSRs in DER by the structure of their tags.
import { CONSTRUCTED, DerError, type Element, readDer, Tag } from "../asn1/index.ts";
import { type Binary, LIMITS } from "../base/index.ts";

/**
 * Lists the tags inside an element, as in `02 30(06 05) 04`. The list ends at the first element that cannot be read.
 */
function shapeOf(element: Element, levels: number): string {
  const shapes: string[] = [];
  try {
    for (const children = element.open(); !children.done && shapes.length < 10; ) {
      const child = children.any("an element");
      const tag = child.tag.toString(16).padStart(2, "0");
      shapes.push(levels > 1 && child.tag & CONSTRUCTED ? `${tag}(${shapeOf(child, levels - 1)})` : tag);
    }
  } catch (error) {
    if (!(error instanceof DerError)) throw error;
  }
  return shapes.join(" ");
}

const SHAPES = {
  pkcs8: /^02 30\(06[^)]*\) 04/,
  encryptedKey: /^30\(06[^)]*\) 04$/,
  // These are the traditional private key formats: PKCS#1, OpenSSL's DSA format and SEC1.
  traditionalKey: /^02 02 02 02 02 02|^02 04/,
  pkcs12: /^02 30\(06 a0\)/,
  certificate: /^30\((a0 )?02 30 30 30 30 30[^)]*\) 30/,
  publicKey: /^30\(06[^)]*\) 03$|^02 02$/,
  csr: /^30\(02 30 30( a0)?\) 30/,
} as const;

export type DerKind = keyof typeof SHAPES;

export interface DerItem {
  readonly kind: DerKind | undefined;
  readonly der: Binary;
}

/** Splits concatenated DER into its first few SEQUENCEs, and stops at anything that cannot be read. */
export function derItems(der: Binary): DerItem[] {
  const items: DerItem[] = [];
  try {
    for (const reader = readDer(der); !reader.done && items.length <= LIMITS.chainLength; ) {
      const element = reader.take(Tag.sequence, "an element");
      const shape = shapeOf(element, 2);
      items.push({
        kind: (Object.keys(SHAPES) as DerKind[]).find((kind) => SHAPES[kind].test(shape)),
        der: element.der,
      });
    }
  } catch (error) {
    if (!(error instanceof DerError)) throw error;
  }
  return items;
}

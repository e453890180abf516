import { contextTag, type Element, readAscii, readOid, Tag } from "../asn1/index.ts";
import { formatAddress } from "../names/index.ts";
import { NameTag, readAlternativeName } from "./alternative-names.ts";
import type { AlternativeName } from "./types.ts";

/** One permitted or excluded subtree (RFC 5280 section 4.2.1.10). */
export interface Subtree {
  readonly type: AlternativeName["type"];
  /** The subtree's base, as in the CA certificate. An IP range is `address/mask`, and an otherName is its OID. */
  readonly value: string;
}

export interface NameConstraints {
  readonly permitted: readonly Subtree[];
  readonly excluded: readonly Subtree[];
}

const TEXT_TYPES = { [NameTag.dns]: "dns", [NameTag.email]: "email", [NameTag.uri]: "uri" } as const;

function readSubtree(subtree: Element): Subtree {
  const fields = subtree.open();
  const base = fields.any("a name constraint");
  if (!fields.done) throw subtree.fault("has a minimum or maximum, which RFC 5280 forbids and clients refuse");
  const type = TEXT_TYPES[base.tag as keyof typeof TEXT_TYPES];
  if (type) return { type, value: readAscii(base) };
  if (base.tag === NameTag.otherName)
    return { type: "otherName", value: readOid(base.open().take(Tag.oid, base.role)) };
  if (base.tag !== NameTag.ip) {
    const { type, value } = readAlternativeName(base);
    return { type, value };
  }
  const bytes = [...base.contentBytes];
  if (bytes.length !== 8 && bytes.length !== 32) throw base.fault("is not an address and a mask");
  const mask = bytes.splice(bytes.length / 2);
  return { type: "ip", value: `${formatAddress(bytes)}/${formatAddress(mask)}` };
}

export function readNameConstraints(wrapper: Element): NameConstraints {
  const fields = wrapper.unwrap(Tag.sequence, "nameConstraints").open();
  const [permitted, excluded] = [0, 1].map((number) => {
    const subtrees: Subtree[] = [];
    for (const list = fields.optional(contextTag(number), "the name constraints")?.open(); list && !list.done; ) {
      subtrees.push(readSubtree(list.take(Tag.sequence, "a name constraint")));
    }
    return subtrees;
  }) as [Subtree[], Subtree[]];
  fields.finish();
  return { permitted, excluded };
}

/** The types of name whose constraints every client enforces. */
export const CONSTRAINED_TYPES = ["dns", "ip", "email", "uri"] as const;
export type ConstrainedType = (typeof CONSTRAINED_TYPES)[number];

export function isConstrainedType(type: string): boolean {
  return (CONSTRAINED_TYPES as readonly string[]).includes(type);
}

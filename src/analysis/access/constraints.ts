// The name constraints that hold all that some authorities allow, and as little more as X.509 can express.

import type { Authority } from "../../config/index.ts";
import { fixedDomainOf, formatAddress, looksNumeric } from "../../names/index.ts";
import type { AllowedEntry, Scope } from "../../validator-api/index.ts";
import { CONSTRAINED_TYPES, type ConstrainedType } from "../../x509/index.ts";
import { Side } from "./side.ts";

/** For each type, the permitted subtrees. Undefined where the policy does not bound that type. */
export type Permitted = Record<ConstrainedType, string[] | undefined>;

/** A host, or a dot and the domain that all the hosts are under. */
function hostOf(entry: AllowedEntry): string | undefined {
  if (entry.kind === "domain")
    return entry.name === "" ? undefined : entry.includesItself ? entry.name : `.${entry.name}`;
  if (entry.kind !== "segments" || entry.segments.labelCount === 0) return undefined;
  const { domain: fixed, varies } = fixedDomainOf(entry.segments);
  if (fixed === "" || /[[:]/.test(fixed) || looksNumeric(fixed)) return undefined;
  return varies ? `.${fixed}` : fixed;
}

function subtreeOf(entry: AllowedEntry, type: ConstrainedType): string | undefined {
  if (entry.kind === "network") return `${formatAddress(entry.network.address)}/${entry.network.prefixLength}`;
  const host = hostOf(entry);
  // A DNS constraint covers its subdomains as it is, and RFC 5280 gives a leading dot no meaning there.
  return type === "dns" ? host?.replace(/^\./, "") : host;
}

/** Clients hold a CN that looks like a host name to the DNS constraints. */
function entriesFor({ allowed }: Scope, type: ConstrainedType): readonly AllowedEntry[] | undefined {
  const isHost = (entry: AllowedEntry): boolean =>
    entry.kind === "domain" || (entry.kind === "segments" && entry.segments.type === "host");
  const own = allowed?.[type];
  return own && type === "dns" ? [...own, ...(allowed?.["subject.CN"] ?? []).filter(isHost)] : own;
}

function boundsOf(side: Side, type: ConstrainedType): string[] | undefined {
  const lists = [...side.scopes.values()].map((scope) =>
    entriesFor(scope, type)?.map((entry) => subtreeOf(entry, type)),
  );
  return lists.find((list): list is string[] => list?.every((subtree) => subtree !== undefined) ?? false);
}

function withoutCovered(subtrees: readonly string[], type: ConstrainedType): string[] {
  const all = new Set(subtrees);
  const isCovered = (name: string): boolean =>
    [...name.matchAll(/(?<!^)\./g)].some(({ index }) => all.has(name.slice(type === "dns" ? index + 1 : index)));
  return [...all].filter((subtree) => type === "ip" || !isCovered(subtree)).sort();
}

export function permittedFor(authorities: readonly Authority[]): Permitted {
  const sides = authorities.map((authority) => new Side(authority, undefined));
  const entries = CONSTRAINED_TYPES.map((type) => {
    const bounds = sides.map((side) => boundsOf(side, type));
    return [type, bounds.includes(undefined) ? undefined : withoutCovered(bounds.flat() as string[], type)];
  });
  return Object.fromEntries(entries);
}

// The name constraints that hold all that some authorities allow, and as little more as X.509 can express.

import type { Authority } from "../../config/index.ts";
import {
  type Domain,
  fixedDomainOf,
  formatAddress,
  looksNumeric,
  type NamePattern,
  parseAddress,
  parseNamePattern,
} from "../../names/index.ts";
import { CONSTRAINED_TYPES, type ConstrainedType } from "../../x509/index.ts";

/** For each type, the permitted subtrees. Undefined where the policy does not bound that type. */
export type Permitted = Record<ConstrainedType, string[] | undefined>;

type AllowedEntry = NamePattern | (Domain & { readonly kind: "domain" });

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

/** The entries of each validator that limits the SANs of a type. */
function listsFor({ policy }: Authority, type: ConstrainedType): (readonly AllowedEntry[])[] {
  const whitelist = policy.parametersOf("whitelist_names");
  // Clients hold a CN that looks like a host name to the DNS constraints.
  const isHostInCn = (pattern: NamePattern): boolean =>
    type === "dns" &&
    whitelist?.allow_cn_id === true &&
    pattern.kind === "segments" &&
    pattern.segments.type === "host";
  const patterns = whitelist?.names.filter(
    (pattern) => (whitelist[`allow_${type}_id`] && pattern.slots.includes(type)) || isHostInCn(pattern),
  );
  const deprecated = (["alternative_names", "alternative_names_ip"] as const).map((validator) => {
    const lists = policy.parametersOf(validator);
    if (type === "dns") return lists?.allowed_domains.map((domain) => ({ ...domain, kind: "domain" as const }));
    if (type !== "ip" || !lists) return undefined;
    return "allowed_networks" in lists ? lists.allowed_networks.map(({ entry }) => parseNamePattern(entry)) : [];
  });
  return [patterns, ...deprecated].filter((list) => list !== undefined);
}

function boundsOf(authority: Authority, type: ConstrainedType): string[] | undefined {
  return listsFor(authority, type)
    .map((entries) => entries.map((entry) => subtreeOf(entry, type)))
    .find((list): list is string[] => list.every((subtree) => subtree !== undefined));
}

function withoutCovered(subtrees: readonly string[], type: ConstrainedType): string[] {
  const all = new Set(subtrees);
  const isCovered = (name: string): boolean =>
    [...name.matchAll(/(?<!^)\./g)].some(({ index }) => all.has(name.slice(type === "dns" ? index + 1 : index)));
  return [...all].filter((subtree) => type === "ip" || !isCovered(subtree)).sort();
}

/** The server issues its own TLS certificate outside any policy, so its names are permitted besides. */
function serverSubtrees({ ca }: Authority, type: ConstrainedType): string[] {
  return ca.server_names.flatMap((name) => {
    const address = parseAddress(name);
    return type === (address ? "ip" : "dns") ? (address ? `${name}/${address.length * 8}` : name) : [];
  });
}

export function permittedFor(authorities: readonly Authority[]): Permitted {
  const entries = CONSTRAINED_TYPES.map((type) => {
    const bounds = authorities.map((authority) => boundsOf(authority, type)?.concat(serverSubtrees(authority, type)));
    return [type, bounds.includes(undefined) ? undefined : withoutCovered(bounds.flat() as string[], type)];
  });
  return Object.fromEntries(entries);
}

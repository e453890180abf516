// The rule of `blacklist_names`, which looks for hosts and addresses anywhere in a name's text.

import { type Domain, DomainList, formatAddress, lowerAscii, type Network } from "../../../names/index.ts";
import type { CompiledPolicy } from "../../../policy/index.ts";
import { anyCase, anyOf, EVERYTHING, Language, literal, NOTHING } from "../automata/index.ts";
import { prefixOf, RangeSet, rangeLanguage } from "./addresses.ts";
import { fixedEntry, type NameEntry, NameRule } from "./name-rule.ts";
import { ANY, attributeOf, domainKey, holdsAddresses, NUMBER, OCTET, type Place, URI_SCHEME } from "./places.ts";

/** An ASCII character that ends a host, and cannot start a percent-escape. */
const DELIMITER = "[ -$&-)+,/:-@\\[-^`{-~]";
/** The validator decodes and normalises such text first, so it may turn out to hold any host at all. */
const ENCODED = `${ANY}(?:%[0-9a-fA-F]{2}|[\\x80-\\uffff])${ANY}`;

/** Labels that are this one, or that have a `*` which could stand for the rest of it. `character` is any of a label's. */
export function coveringLabels(label: string, character: string, isUpperBound: boolean): string {
  const pieces = [...label].map(anyCase);
  const prefixes = pieces.reduceRight((rest, piece) => `(?:${piece}${rest})?`, "");
  const suffixes = pieces.reduce((rest, piece) => `(?:${rest}${piece})?`, "");
  const wildcards = isUpperBound
    ? [`${prefixes}\\*(?:${character}*\\*)?${suffixes}`]
    : [`${prefixes}\\*+`, `\\*+${suffixes}`];
  return anyOf([anyCase(label), ...wildcards]);
}

function holding(host: string, isUpperBound: boolean): string {
  const delimiter = isUpperBound ? "[^\\w*.-]" : DELIMITER;
  const other = isUpperBound ? ANY : "[ -$&-~]*";
  return `(?:${other}${delimiter})?${host}(?:${delimiter}${other})?`;
}

const MAILBOX = "[\\w.+-]+@";
const AUTHORITY = Language.of("[^/?#\\\\]+");
const [BEFORE_AUTHORITY, AFTER_AUTHORITY] = [Language.of(`${URI_SCHEME}://`), Language.of(`(?:[/?#]${ANY})?`)];

/** The names in which the validator would search this text. It leaves out a plain mailbox, and a URI's path. */
function searchedIn(place: Place, source: string): Language {
  const text = Language.of(source);
  if (place === "email" || place === "subject.emailAddress")
    return text.without(Language.of(MAILBOX + ANY).without(Language.of(`${MAILBOX}(?:${source})`)));
  if (place !== "uri") return text;
  const uris = (authority: Language): Language => BEFORE_AUTHORITY.followedBy(authority).followedBy(AFTER_AUTHORITY);
  return uris(text.and(AUTHORITY)).or(text.without(uris(AUTHORITY)));
}

type DeniedEntry = NameEntry & { readonly domain?: Domain; readonly network?: Network };

function deniedDomain(domain: Domain, place: Place): DeniedEntry {
  const { entry, name, includesItself } = domain;
  const labels = name.split(".");
  const bound = (isUpperBound: boolean) => (): Language => {
    // A domain such as "cafe" is also a group of an IPv6 address.
    if (holdsAddresses(place)) return isUpperBound && /^[0-9a-f]{1,4}$/.test(name) ? EVERYTHING : NOTHING;
    const covering = labels.map((label) => coveringLabels(label, "[\\w*-]", isUpperBound)).join("\\.+");
    const host = `\\.*(?:[\\w*-]+\\.+)${includesItself ? "*" : "+"}${covering}\\.*`;
    if (place === "cn-host") return Language.of(host);
    const text = holding(host, isUpperBound);
    return searchedIn(place, isUpperBound ? `${text}|${ENCODED}` : text);
  };
  return {
    text: entry,
    id: `denied ${includesItself} ${name}`,
    // Elsewhere a name that a pattern allows under another domain may hold this one too, as in a mailbox.
    key: place === "dns" || place === "cn-host" || place === "uri" ? domainKey(name) : "",
    placeholders: [],
    atMost: bound(true),
    atLeast: bound(false),
    mayHold: (word) => word.includes("*") || labels.every((label) => lowerAscii(word).includes(label)),
    denied: `names within ${entry}`,
    domain,
  };
}

/** Any text in which the validator may see an address: a dotted quad, a short form such as 167772161, or IPv6. */
const MAY_HOLD_ADDRESS = anyOf([
  holding(`\\.*(?:[\\w*-]+\\.+){3}${NUMBER}\\.*`, true),
  `(?:${ANY}@)?[^\\w*.-]*\\.*(?:${NUMBER}\\.*)+[^\\w*.-]*(?::\\d*)?`,
  `${ANY}(?:::|(?::[0-9a-fA-F.]*){3})${ANY}`,
  ENCODED,
]);

/** The addresses of an IPv4 range in dotted decimal. */
function dottedDecimal({ address, prefixLength }: Network): string {
  const octets = address.map((first, index) => {
    const count = 2 ** Math.min(8, Math.max(0, 8 * (index + 1) - prefixLength));
    return count === 256 ? OCTET : anyOf(Array.from({ length: count }, (_, offset) => String(first + offset)));
  });
  return octets.join("\\.");
}

function deniedNetwork(network: Network, place: Place): DeniedEntry {
  const prefix = prefixOf(network);
  const start = formatAddress(network.address);
  const common = { text: network.entry, id: `denied ${prefix}`, placeholders: [], network };
  const denied = `addresses in ${network.entry}`;
  if (!holdsAddresses(place)) {
    const isIpv4 = network.address.length === 4;
    const text = isIpv4
      ? holding(dottedDecimal(network), false)
      : `(?:[ -$&-~]*[ \\[])?${literal(start)}(?:[ \\]][ -$&-~]*)?`;
    return {
      ...common,
      key: "",
      atMost: () => searchedIn(place, MAY_HOLD_ADDRESS),
      atLeast: () => searchedIn(place, text),
      mayHold: (word) => (isIpv4 ? /(?:\d+\.){3}\d/.test(word) : word.includes(start)),
      denied,
    };
  }
  const range = (): Language => rangeLanguage(prefix);
  if (place === "ip" || prefix.startsWith("6"))
    return { ...common, key: prefix, atMost: range, atLeast: range, denied };
  // A CN can spell the end of an IPv6 address in dotted decimal, as in fc00::ffff:10.0.0.1.
  const atMost = (): Language => range().or(Language.of(`6[01]{80}1{16}${prefix.slice(1)}[01]*`));
  return { ...common, key: "", atMost, atLeast: range, denied };
}

const UNREADABLE = {
  ...fixedEntry("unreadable", EVERYTHING),
  denied: "SANs that cannot be compared with the denied names",
};

export function blacklistRules(policy: CompiledPolicy, place: Place): NameRule[] {
  const parameters = policy.parametersOf("blacklist_names");
  if (!parameters || ![undefined, "CN", "emailAddress"].includes(attributeOf(place))) return [];
  if (place === "registeredID") return [new NameRule("blacklist_names", "deny", [UNREADABLE])];
  const domains = [...parameters.domains, ...parameters.allowed_domains];
  const networks = [...parameters.networks, ...parameters.allowed_networks];
  const [domainList, ranges] = [new DomainList(domains), new RangeSet(networks)];
  const covers = ({ domain, network }: DeniedEntry): boolean => {
    if (domain) return domainList.find(domain.includesItself ? domain.name : `*.${domain.name}`).length > 0;
    return network !== undefined && networks.length > 0 && ranges.gapIn(prefixOf(network)) === undefined;
  };
  const entries = [
    ...domains.map((each) => deniedDomain(each, place)),
    ...networks.map((each) => deniedNetwork(each, place)),
  ];
  return [new NameRule("blacklist_names", "deny", entries, { covers })];
}

import { Budget, LIMITS, LimitError, listOf } from "../base/index.ts";
import {
  type Address,
  DomainList,
  looksNumeric,
  NetworkList,
  parseAddress,
  parseLooseAddress,
  toAsciiHost,
} from "../names/index.ts";
import {
  aboutName,
  allNamesOf,
  defineValidator,
  domains,
  entriesOf,
  type Finding,
  findingsOf,
  networks,
  type RequestedName,
  subjectEmailsOf,
  TYPE_NAMES,
} from "../validator-api/index.ts";

export interface Denied {
  readonly hosts: DomainList;
  readonly addresses: NetworkList;
}

// Parsing one address costs about as much as this many steps of matching a name pattern.
const ADDRESS_STEPS = 100;

/**
 * Returns the part of a name that can hold a host, without an email's mailbox or a URI's path. If parsers could
 * disagree about where the host is, it returns the whole name.
 */
function hostText({ type, value }: RequestedName): string {
  if (type === "email") return /^[\w.+-]+@(.*)$/.exec(value)?.[1] ?? value;
  if (type !== "uri") return value;
  const authority = /^[a-z][a-z0-9+.-]*:\/\/([^/?#\\]+)(?:[/?#]|$)/i.exec(value)?.[1];
  return authority ?? value;
}

function unescapePercents(text: string): string {
  return text.replace(/(?:%[0-9a-f]{2})+/gi, (escapes) => {
    try {
      return decodeURIComponent(escapes);
    } catch {
      return escapes.replace(/%[0-7]./g, decodeURIComponent);
    }
  });
}

/**
 * Returns every substring that a client might take for a host name. A CN is free text, and clients trim it and
 * normalise its Unicode.
 */
function hostsIn(text: string): string[] {
  const folded = text.normalize("NFKC").replace(/\p{Default_Ignorable_Code_Point}/gu, "");
  return (folded.replaceAll("\u3002", ".").match(/(?:[\w*.-]|[^\p{ASCII}\s\p{Pi}\p{Pf}])+/gu) ?? []).map((candidate) =>
    candidate
      .split(".")
      .filter((label) => label !== "")
      .map((label) => toAsciiHost(label) ?? label)
      .join("."),
  );
}

/**
 * Returns every IP address that a client might read in the text. A short form such as 167772161 counts only if it is
 * the whole host, because elsewhere it is a port or an ordinary number.
 */
function addressesIn(text: string, dottedQuads: readonly string[], budget: Budget): Address[] {
  const host = text.slice(text.lastIndexOf("@") + 1).replace(/^([^:]*):\d*$/, "$1");
  // The groups of an IPv6 address must not be read as short forms of IPv4 addresses.
  const whole = parseAddress(host.trim().replace(/^\[(?:IPv6:)?(.*)\](?::\d*)?$/i, "$1"))
    ? []
    : hostsIn(unescapePercents(host));
  const ipv6Candidates = (text.replace(/IPv6:/i, "").match(/[0-9a-f:.]+/gi) ?? []).filter((candidate) =>
    candidate.includes(":"),
  );
  const short = whole.length === 1 ? whole : [];
  const candidates = [...new Set([...dottedQuads, ...short, ...ipv6Candidates])];
  budget.spend(candidates.length * ADDRESS_STEPS);
  return candidates.map(parseLooseAddress).filter((address) => address !== undefined);
}

function evaluate(
  name: RequestedName,
  { hosts, addresses }: Denied,
  budget: Budget,
  matched: (entries: string[]) => void,
): Finding | undefined {
  if (name.type === "registeredID" || (name.type === "otherName" && /^[\d.]+:#/.test(name.value))) {
    const problem = `is ${TYPE_NAMES[name.type]} that cannot be compared with the denied names`;
    return aboutName(name, "name_type_not_allowed", problem, "Remove it");
  }
  const text = name.type === "otherName" ? name.value.slice(name.value.indexOf(":") + 1) : hostText(name);
  const hostCandidates = hostsIn(unescapePercents(text));
  const dottedQuads = hostCandidates.filter((host) => looksNumeric(host) && host.split(".").length === 4);
  const entries = [
    ...hostCandidates.flatMap((host) => hosts.findOverlapping(host, budget)),
    ...(addresses.entries.length > 0 ? addressesIn(text, dottedQuads, budget) : []).flatMap((address) =>
      addresses.find(address),
    ),
  ];
  matched(entries);
  if (entries.length > 0) {
    const verb = name.value.includes("*") ? "would cover a name that is" : "is";
    return aboutName(name, "name_denied", `${verb} denied by ${listOf([...new Set(entries)], "and", 2)}`, "Remove it");
  }
  // Clients read 010.0.0.1 as either 8.0.0.1 or 10.0.0.1, and some match *.0.0.1 against many addresses.
  if (addresses.entries.length > 0 && dottedQuads.some((host) => /^[\d*.]+$/.test(host) && !parseAddress(host))) {
    return aboutName(
      name,
      "ambiguous_address",
      "could be read as a denied address",
      "Write it in plain dotted decimal",
    );
  }
  return undefined;
}

/**
 * Limits the number of non-ASCII characters, because Unicode normalisation takes quadratic time and each non-ASCII
 * label is converted separately.
 */
function assertWithinUnicodeLimit(names: readonly RequestedName[]): void {
  const limit = LIMITS.nonAsciiCharacters;
  const text = names.map(({ value }) => value).join();
  if (text.replace(/%[89a-f][0-9a-f]/gi, "\x80").replace(/[^\x80-\uffff]+/g, "").length > limit) {
    throw new LimitError(`The names hold over the limit of ${limit} characters outside ASCII`);
  }
}

export const blacklistNames = defineValidator({
  title: "Denied names",
  description: "No CN or SAN may be in, or cover, a denied domain or network.",
  needs: [],
  parameters: {
    domains: domains("The denied domains."),
    networks: networks("The denied ranges."),
    allowed_domains: domains("Anchor's name for domains. These are denied too."),
    allowed_networks: networks("Anchor's name for networks. These are denied too."),
  },
  prepare: (parameters): { denied: Denied } => ({
    denied: {
      hosts: new DomainList([...parameters.domains, ...parameters.allowed_domains]),
      addresses: new NetworkList([...parameters.networks, ...parameters.allowed_networks]),
    },
  }),
  validate({ csr, denied, matched }): Finding[] {
    const names = [...allNamesOf(csr), ...subjectEmailsOf(csr)];
    assertWithinUnicodeLimit(names);
    const budget = new Budget();
    return findingsOf(names, (name) => evaluate(name, denied, budget, matched));
  },
  summarize(parameters): string[] {
    const entries = entriesOf(...Object.values(parameters));
    return entries.length > 0 ? [`No name may be within ${listOf(entries, "or", 12)}.`] : [];
  },
  patterns: (parameters) => entriesOf(...Object.values(parameters)),
});

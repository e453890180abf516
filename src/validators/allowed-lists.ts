// The rule that common_name, alternative_names and alternative_names_ip share.

import { listOf } from "../base/index.ts";
import {
  type Domain,
  DomainList,
  isHostName,
  type Network,
  NetworkList,
  normalizeHost,
  parseAddress,
} from "../names/index.ts";
import {
  aboutName,
  entriesOf,
  type Finding,
  findingsOf,
  type RequestedName,
  TYPE_NAMES,
} from "../validator-api/index.ts";

interface Parameters {
  readonly allowed_domains: readonly Domain[];
  readonly allowed_networks?: readonly Network[];
}

export interface AllowedLists {
  readonly domains: DomainList;
  readonly networks: NetworkList | undefined;
}

export function prepareLists({ allowed_domains, allowed_networks }: Parameters): { lists: AllowedLists } {
  const networks = allowed_networks && new NetworkList(allowed_networks);
  return { lists: { domains: new DomainList(allowed_domains), networks } };
}

export function listedEntries({ allowed_domains, allowed_networks = [] }: Parameters): string[] {
  return entriesOf(allowed_domains, allowed_networks);
}

export function summarizeLists(what: string, parameters: Parameters): string[] {
  const entries = listedEntries(parameters);
  return [entries.length > 0 ? `${what} must be within ${listOf(entries, "or", 12)}.` : `${what} cannot be used.`];
}

export function checkNames(
  names: readonly RequestedName[],
  lists: AllowedLists,
  matched: (entries: string[]) => void,
): Finding[] {
  return findingsOf(names, (name) => {
    const { type, value } = name;
    if (type !== "cn" && type !== "dns" && !(type === "ip" && lists.networks)) {
      return aboutName(
        name,
        "name_type_not_allowed",
        `is ${TYPE_NAMES[type]}, which this policy does not allow`,
        "Remove it",
      );
    }
    const address = type === "dns" ? undefined : parseAddress(value);
    const host = normalizeHost(value);
    const entries = address ? (lists.networks?.find(address) ?? []) : isHostName(host) ? lists.domains.find(host) : [];
    matched(entries);
    if (entries.length > 0) return undefined;
    const allowed = (address ? lists.networks : lists.domains)?.entries ?? [];
    const fix = allowed.length > 0 ? `Remove it, or use one within ${listOf(allowed, "or")}` : "Remove it";
    return aboutName(name, "name_not_allowed", `is in no allowed ${address ? "network" : "domain"}`, fix);
  });
}

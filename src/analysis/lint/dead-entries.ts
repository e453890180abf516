// Finds entries that can never take effect.

import { listOf } from "../../base/index.ts";
import type { Authority } from "../../config/index.ts";
import {
  containsNetwork,
  type Domain,
  DomainList,
  NameList,
  type NamePattern,
  type Network,
  NetworkList,
  Search,
} from "../../names/index.ts";
import type { Path } from "../../validator-api/index.ts";
import { CA_KEY_USAGES } from "../../x509/index.ts";
import { nameInDomain, type SampleName, sampleNameOf } from "../advice/index.ts";
import { domainLists, networkLists } from "./lists.ts";
import { refusedFixups } from "./refused-fixups.ts";
import { type LintWarning, validatorPath, warning } from "./warning.ts";

interface Entry {
  readonly entry: string;
}

/** `coverers` returns the entries that cover a given entry, itself included. Of two equal entries, the later is reported. */
function shadowed<Item extends Entry>(
  items: readonly Item[],
  path: Path,
  coverers: (item: Item) => readonly string[],
): LintWarning[] {
  const firstPlace = new Map(items.map(({ entry }, index) => [entry, index] as const).reverse());
  return items.flatMap((item, index) => {
    const cover = [item.entry, ...coverers(item)].find((entry) => {
      const place = firstPlace.get(entry) as number;
      return place < index || (place > index && !coverers(items[place] as Item).includes(item.entry));
    });
    if (cover === undefined) return [];
    const message = cover === item.entry ? `"${cover}" is a duplicate` : `"${item.entry}" adds nothing to "${cover}"`;
    return warning("shadowed_entry", [...path, index], message, "Remove it, or narrow the other");
  });
}

function inEvery(lists: readonly (readonly string[])[]): string[] {
  return (lists[0] ?? []).filter((entry) => lists.every((list) => list.includes(entry)));
}

/** Returns names that differ wherever the pattern varies, so that an entry which matches them all covers the pattern. */
function witnessesOf(pattern: NamePattern): SampleName[] {
  return [sampleNameOf(pattern, "q"), sampleNameOf(pattern, "zx9-j7w", "zx9.j7w.k.q4.v.y2")];
}

function networkCoverers(networks: readonly Network[]): (network: Network) => string[] {
  const list = new NetworkList(networks);
  const byEntry = new Map(networks.map((network) => [network.entry, network]));
  return (network) =>
    list.find(network.address).filter((entry) => containsNetwork(byEntry.get(entry) as Network, network));
}

function domainCoverers(domains: readonly Domain[]): (domain: Domain) => string[] {
  const list = new DomainList(domains);
  return (domain) => inEvery([list.find(`zx9-j7w.${domain.name}`), list.find(nameInDomain(domain).value)]);
}

function whitelistWarnings(authority: Authority): LintWarning[] {
  const parameters = authority.policy.parametersOf("whitelist_names");
  if (!parameters) return [];
  const { names } = parameters;
  const path = validatorPath(authority, "whitelist_names", "names");
  if (names.length === 0)
    return [warning("dead_entry", path, "is empty, so every name is refused", "List the allowed names")];
  const deniedDomains = new DomainList(
    domainLists(authority).flatMap(({ denies, entries }) => (denies ? entries : [])),
  );
  const deniedNetworks = networkCoverers(
    networkLists(authority).flatMap(({ denies, entries }) => (denies ? entries : [])),
  );
  const dead = names.flatMap((pattern, index) => {
    const flags = pattern.slots.map((slot) => `allow_${slot}_id` as const);
    if (!flags.some((flag) => parameters[flag])) {
      return warning(
        "dead_entry",
        [...path, index],
        `"${pattern.entry}" can match nothing`,
        `Set ${listOf(flags, "or")}, or remove it`,
      );
    }
    const [denial] =
      pattern.kind === "network"
        ? deniedNetworks(pattern.network)
        : inEvery(
            witnessesOf(pattern).map(({ type, value }) =>
              type === "dns" && pattern.kind !== "whole" ? deniedDomains.find(value.toLowerCase()) : [],
            ),
          );
    if (denial === undefined) return [];
    return warning(
      "dead_entry",
      [...path, index],
      `"${pattern.entry}" is wholly denied by "${denial}" in blacklist_names`,
      "Remove one of the two",
    );
  });
  const list = new NameList(names, parameters.allow_wildcard);
  const allowedNetworks = networkCoverers(
    names.flatMap((pattern) => (pattern.kind === "network" ? pattern.network : [])),
  );
  const coverers = (pattern: NamePattern): string[] => {
    if (pattern.kind === "network") return allowedNetworks(pattern.network);
    if (pattern.kind === "whole") return [];
    return inEvery(
      witnessesOf(pattern).map(({ type, value }) => list.find(type, value, new Search(undefined)).entries),
    );
  };
  return [...dead, ...shadowed(names, path, coverers)];
}

function otherDeadEntries(authority: Authority): LintWarning[] {
  const { policy } = authority;
  const warnings: LintWarning[] = [];
  const add = (validator: string, message: string, fix: string): void => {
    warnings.push(warning("dead_entry", validatorPath(authority, validator), message, fix));
  };
  if (policy.parametersOf("source_cidrs")?.cidrs.length === 0)
    add("source_cidrs", "lists no range, so every CSR is refused", "List the ranges");
  if (Object.keys(policy.parametersOf("public_key")?.allowed_keys ?? {}).length === 0)
    add("public_key", "lists no key type, so every CSR is refused", "List them in allowed_keys");
  const subject = policy.parametersOf("subject");
  const impossible = subject?.required.find((type) => !subject.allowed[type]?.length);
  if (impossible)
    add(
      "subject",
      `requires ${impossible} but allows no value for it, so every CSR is refused`,
      "List its values in allowed",
    );
  const callers = policy.parametersOf("allowed_callers");
  if (callers && callers.users.length + callers.groups.length === 0)
    add("allowed_callers", "lists nobody, so every CSR is refused", "List users or groups");
  const blacklist = policy.parametersOf("blacklist_names");
  if (blacklist && Object.values(blacklist).flat().length === 0)
    add("blacklist_names", "denies nothing", "List domains or networks, or remove it");
  const caUsage = policy.parametersOf("key_usage")?.allowed_usage.find((usage) => CA_KEY_USAGES.includes(usage));
  if (caUsage && !policy.parametersOf("ca_status")?.ca_requested)
    add("key_usage", `allows ${caUsage}, which ca_status refuses`, "Remove it");
  return warnings;
}

export async function deadEntryWarnings(authority: Authority): Promise<LintWarning[]> {
  return [
    ...whitelistWarnings(authority),
    ...domainLists(authority).flatMap(({ entries, path }) => shadowed(entries, path, domainCoverers(entries))),
    ...networkLists(authority).flatMap(({ entries, path }) => shadowed(entries, path, networkCoverers(entries))),
    ...otherDeadEntries(authority),
    ...(await refusedFixups(authority)),
  ];
}

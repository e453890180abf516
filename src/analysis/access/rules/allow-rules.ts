// The rules of the validators that list what they allow.

import { type Domain, type NameSlot, type Network, normalizeHost } from "../../../names/index.ts";
import type { CompiledPolicy } from "../../../policy/index.ts";
import { anyCase, Language, NOTHING } from "../automata/index.ts";
import { fixedEntry, type NameEntry, NameRule, type ValuesOf } from "./name-rule.ts";
import { networkEntry, patternEntries } from "./pattern-entry.ts";
import { ANY, attributeOf, domainKey, HOST_LABEL, holdsAddresses, isSan, type Place } from "./places.ts";

function whitelistRules(policy: CompiledPolicy, place: Place): NameRule[] {
  const parameters = policy.parametersOf("whitelist_names");
  const attribute = attributeOf(place);
  if (!parameters || (attribute && attribute !== "CN" && attribute !== "emailAddress")) return [];
  const slot = (attribute === "CN" ? "cn" : attribute ? "email" : place) as NameSlot;
  const patterns = parameters[`allow_${slot}_id`] ? parameters.names : [];
  const entries = patterns.flatMap((pattern) => patternEntries(pattern, place, slot, parameters.allow_wildcard));
  const when = attribute === "emailAddress" ? "for mail" : undefined;
  return [new NameRule("whitelist_names", "allow", entries, { when })];
}

function subjectRules(policy: CompiledPolicy, place: Place): NameRule[] {
  const [parameters, attribute] = [policy.parametersOf("subject"), attributeOf(place)];
  if (!parameters || !attribute) return [];
  const entries = (parameters.allowed[attribute] ?? []).flatMap((pattern) =>
    patternEntries(pattern, place, "cn", false),
  );
  return [new NameRule("subject", "allow", entries)];
}

function domainEntry({ entry, name, includesItself }: Domain): NameEntry {
  const language = (): Language => Language.of(`(?:${HOST_LABEL}\\.)${includesItself ? "*" : "+"}${anyCase(name)}\\.?`);
  const id = `domain ${includesItself} ${name}`;
  return { text: entry, id, key: domainKey(name), placeholders: [], atMost: language, atLeast: language };
}

interface Lists {
  readonly allowed_domains: readonly Domain[];
  readonly allowed_networks?: readonly Network[];
}

function listedEntries({ allowed_domains, allowed_networks = [] }: Lists, place: Place): NameEntry[] {
  if (holdsAddresses(place)) return allowed_networks.map(networkEntry);
  return place === "dns" || place === "cn-host" ? allowed_domains.map(domainEntry) : [];
}

function deprecatedListRules(policy: CompiledPolicy, place: Place): NameRule[] {
  const forCommonName = attributeOf(place) === "CN" ? (["common_name"] as const) : [];
  const validators = isSan(place) ? (["alternative_names", "alternative_names_ip"] as const) : forCommonName;
  return validators.flatMap((validator) => {
    const lists = policy.parametersOf(validator);
    return lists ? new NameRule(validator, "allow", listedEntries(lists, place)) : [];
  });
}

function prefixEntry([group, prefix]: [string, string]): NameEntry {
  const language = (isMember: boolean): Language =>
    isMember ? Language.of(`${anyCase(normalizeHost(prefix))}-${ANY}`) : NOTHING;
  const isKnownMember = (values: ValuesOf): boolean => values("group").known.includes(group);
  return {
    text: `${prefix}-%`,
    id: `prefix ${JSON.stringify([group, normalizeHost(prefix)])}`,
    key: "",
    placeholders: ["group"],
    atMost: (values) => language(isKnownMember(values) || values("group").openClaim !== undefined),
    atLeast: (values) => language(isKnownMember(values)),
    bindings: () => [[{ placeholder: "group", value: group, ignoresCase: false }]],
  };
}

const NO_PREFIX = fixedEntry("a first label with no dash", Language.of(`[^.-]*(?:\\.${ANY})?`));

function serverGroupRules(policy: CompiledPolicy, place: Place): NameRule[] {
  const parameters = policy.parametersOf("server_group");
  // No address has a dash.
  if (!parameters || (place !== "cn-host" && place !== "cn-text")) return [];
  return [
    new NameRule("server_group", "allow", [NO_PREFIX, ...Object.entries(parameters.group_prefixes).map(prefixEntry)]),
  ];
}

/** A CN that a fixup copies into the SANs must meet the rules of both places, so `place` may be a SAN's for a CN. */
export function allowRules(policy: CompiledPolicy, place: Place): NameRule[] {
  return [whitelistRules, subjectRules, deprecatedListRules, serverGroupRules].flatMap((rules) => rules(policy, place));
}

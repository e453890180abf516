import { listOf } from "../base/index.ts";
import {
  aboutName,
  allNamesOf,
  defaulted,
  defineValidator,
  entriesOf,
  type Finding,
  flag,
  list,
  type Outcome,
  parsed,
  type RequestedName,
  TYPE_NAMES,
} from "../kit/index.ts";
import {
  claimsIn,
  NameList,
  type NamePattern,
  parseAddress,
  parseNamePattern,
  type Slot,
  toAsciiHost,
} from "../names/index.ts";

const SLOTS: readonly Slot[] = ["cn", "dns", "ip", "email", "uri"];
const PLURALS: Readonly<Record<Slot, string>> = {
  cn: "The common name",
  dns: "DNS names",
  ip: "IP addresses",
  email: "Email addresses",
  uri: "URIs",
};

export type WhitelistParameters = { names: readonly NamePattern[]; allow_wildcard: boolean } & Record<
  `allow_${Slot}_id`,
  boolean
>;

/** The places in a CSR where an entry can match. */
export function slotsOf(pattern: NamePattern): readonly Slot[] {
  if (pattern.kind === "network") return ["cn", "ip"];
  if (pattern.kind === "words") return ["cn"];
  if (pattern.kind === "whole") return ["cn", "dns", "email", "uri"];
  const { type } = pattern.segments;
  return type === "host" ? ["cn", "dns"] : [type === "email" ? "email" : "uri"];
}

/** The entries for each slot that is open. */
function openSlots(parameters: WhitelistParameters): Map<string, string[]> {
  const entriesFor = (slot: Slot): string[] =>
    entriesOf(parameters.names.filter((name) => slotsOf(name).includes(slot)));
  return new Map(SLOTS.filter((slot) => parameters[`allow_${slot}_id`]).map((slot) => [slot, entriesFor(slot)]));
}

function fixFor({ type, value }: RequestedName, entries: readonly string[]): string {
  if (type === "dns" && parseAddress(value)) return "Ask for it as an IP address, not as a DNS name";
  const ascii = type === "cn" && /\P{ASCII}/u.test(value) && toAsciiHost(value);
  if (ascii) return `Write it in its ASCII form, ${ascii}`;
  const remove = value.includes("*") ? "Name each host in place of the wildcard" : "Remove it";
  return entries.length > 0 ? `${remove}, or use a name that matches ${listOf(entries, "or")}` : remove;
}

export const whitelistNames = defineValidator({
  title: "Allowed names",
  description: "Every CN and SAN must match a listed name, pattern or range.",
  needs: [],
  parameters: {
    names: defaulted(
      "Host names, IP ranges, URIs and emails. % is all or part of one label, ** is one or more labels, and {user}, {group} and {claims.NAME} are the caller's values.",
      list(parsed(parseNamePattern)),
      [],
    ),
    allow_cn_id: defaulted("Allow a listed name or address as the subject's CN.", flag(), false),
    allow_dns_id: defaulted("Allow a listed name as a DNS SAN.", flag(), false),
    allow_ip_id: defaulted("Allow a listed address as an IP SAN.", flag(), false),
    allow_email_id: defaulted("Allow a listed email address as a SAN.", flag(), false),
    allow_uri_id: defaulted("Allow a listed URI as a SAN.", flag(), false),
    allow_wildcard: defaulted("Let % and ** match the * of a wildcard certificate.", flag(), false),
  },
  prepare: (parameters) => ({
    names: new NameList(parameters.names, parameters.allow_wildcard),
    slots: openSlots(parameters),
  }),
  validate({ csr, auth_result, names, slots, matched }): Outcome {
    const findings: Finding[] = [];
    const deferred: Finding[] = [];
    for (const name of allNamesOf(csr)) {
      const allowed = slots.get(name.type);
      if (!allowed) {
        const problem = `is ${TYPE_NAMES[name.type]}, which this policy does not allow`;
        findings.push(aboutName(name, "name_type_not_allowed", problem, "Remove it"));
        continue;
      }
      const { entries, undecided } = names.find(name.type as Slot, name.value, auth_result);
      matched(entries);
      if (entries.length > 0) continue;
      if (undecided.length > 0) {
        const problem = `is allowed only for a caller who fits ${listOf(undecided, "or")}`;
        deferred.push(aboutName(name, "depends_on_caller", problem, "Send it as that caller"));
      } else findings.push(aboutName(name, "name_not_allowed", "matches no allowed name", fixFor(name, allowed)));
    }
    return findings.length === 0 && deferred.length > 0 ? { deferred } : findings;
  },
  summarize(parameters): string[] {
    const lines = [...openSlots(parameters)]
      .filter(([, entries]) => entries.length > 0)
      .map(([slot, entries]) => `${PLURALS[slot as Slot]} must match ${listOf(entries, "or", 12)}.`);
    if (lines.length === 0) return ["No name is allowed."];
    return parameters.allow_wildcard ? [...lines, "Wildcard names are allowed."] : lines;
  },
  patterns: ({ names }) => entriesOf(names),
  claims: ({ names }) => claimsIn(names),
});

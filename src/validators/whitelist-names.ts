import { listOf, memoize } from "../base/index.ts";
import type { Csr } from "../csr/index.ts";
import {
  claimsIn,
  explainUnusableUser,
  NameList,
  type NamePattern,
  type NameSlot,
  parseAddress,
  parseNamePattern,
  Search,
  showPatterns,
  toAsciiHost,
} from "../names/index.ts";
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
  subjectEmailsOf,
  TYPE_NAMES,
} from "../validator-api/index.ts";
import { ExtKeyUsageOid } from "../x509/index.ts";

const SLOTS: readonly NameSlot[] = ["cn", "dns", "ip", "email", "uri", "upn"];
const PLURALS: Readonly<Record<NameSlot, string>> = {
  cn: "The common name",
  dns: "DNS names",
  ip: "IP addresses",
  email: "Email addresses",
  uri: "URIs",
  upn: "UPNs",
};

const MAIL_USAGES: readonly string[] = [ExtKeyUsageOid.emailProtection, ExtKeyUsageOid.anyExtendedKeyUsage];

export type WhitelistParameters = { names: readonly NamePattern[]; allow_wildcard: boolean } & Record<
  `allow_${NameSlot}_id`,
  boolean
>;

/** Returns the entries for each type of name that an `allow_*_id` parameter enables. */
function enabledSlots(parameters: WhitelistParameters): Map<string, NamePattern[]> {
  const enabled = SLOTS.filter((slot) => parameters[`allow_${slot}_id`]);
  return new Map(enabled.map((slot) => [slot, parameters.names.filter(({ slots }) => slots.includes(slot))]));
}

/**
 * Returns the names that must match the list. In an S/MIME certificate they include the subject's emailAddress, because
 * mail clients treat that as the holder's address.
 */
function namesToAllow(csr: Csr): RequestedName[] {
  const isForMail = csr.extKeyUsage.some((oid) => MAIL_USAGES.includes(oid));
  return isForMail ? allNamesOf(csr).concat(subjectEmailsOf(csr)) : allNamesOf(csr);
}

/**
 * Explains a refusal where the policy lists `*.example.com`. That entry allows only the wildcard name itself, but in
 * other CAs it allows every host in the domain, so the operator may have meant that.
 */
function wildcardHint({ type, value }: RequestedName, names: NameList, search: Search): string | undefined {
  const labels =
    (type === "cn" || type === "dns") && value.length <= 253 && !value.includes("*") ? value.split(".") : [];
  for (let depth = 1; depth < Math.min(labels.length, 4); depth++) {
    const domain = labels.slice(depth).join(".");
    if (!names.find("dns", `*.${domain}`, search).entries.some((entry) => entry.startsWith("*."))) continue;
    const meant = `${depth === 1 ? "%" : "**"}.${domain}`;
    return `The policy lists *.${domain}, which is that wildcard name alone. For the hosts under it, the operator must list ${meant}: % is any one label, and ** is one or more`;
  }
  return undefined;
}

function fixFor({ type, value }: RequestedName, choices: string): string {
  if (type === "dns" && parseAddress(value)) return "Ask for it as an IP address, not as a DNS name";
  const ascii = type === "cn" && value.includes(".") && /\P{ASCII}/u.test(value) && toAsciiHost(value);
  if (ascii) return `Write it in its ASCII form, ${ascii}`;
  const remove = value.includes("*") ? "Name each host in place of the wildcard" : "Remove it";
  return choices ? `${remove}, or use a name that matches ${choices}` : remove;
}

export const whitelistNames = defineValidator({
  title: "Allowed names",
  description: "Every CN and SAN must match a listed name, pattern or range.",
  needs: [],
  parameters: {
    names: defaulted(
      "Host names, IP ranges, URIs, emails, cn:TEXT and upn:NAME. % is all or part of one label, ** is one or more labels or path segments, and {user}, {group} and {claims.NAME} are the caller's values.",
      list(parsed(parseNamePattern)),
      [],
    ),
    allow_cn_id: defaulted("Allow a listed name or address as the subject's CN.", flag(), false),
    allow_dns_id: defaulted("Allow a listed name as a DNS SAN.", flag(), false),
    allow_ip_id: defaulted("Allow a listed address as an IP SAN.", flag(), false),
    allow_email_id: defaulted("Allow a listed email address as a SAN.", flag(), false),
    allow_uri_id: defaulted("Allow a listed URI as a SAN.", flag(), false),
    allow_upn_id: defaulted("Allow a listed upn: entry as a user principal name.", flag(), false),
    allow_wildcard: defaulted("Let % and ** match the * of a wildcard certificate.", flag(), false),
  },
  prepare: (parameters) => ({
    names: new NameList(parameters.names, parameters.allow_wildcard),
    slots: enabledSlots(parameters),
  }),
  validate({ csr, auth_result, names, slots, matched }): Outcome {
    const findings: Finding[] = [];
    const deferred: Finding[] = [];
    const search = new Search(auth_result);
    const choicesIn = memoize((allowed: readonly NamePattern[]) => showPatterns(allowed, search));
    const unusableIn = memoize((allowed: readonly NamePattern[]) => explainUnusableUser(allowed, search));
    for (const name of namesToAllow(csr)) {
      const allowed = slots.get(name.type);
      if (!allowed) {
        const problem = `is ${TYPE_NAMES[name.type]}, which this policy does not allow`;
        findings.push(aboutName(name, "name_type_not_allowed", problem, "Remove it"));
        continue;
      }
      const { entries, undecided } = names.find(name.type as NameSlot, name.value, search);
      matched(entries);
      if (entries.length > 0) continue;
      if (undecided.length > 0) {
        const problem = `is allowed only for a caller who fits ${listOf(undecided, "or")}`;
        deferred.push(aboutName(name, "depends_on_caller", problem, "Send it as that caller"));
      } else {
        const fix = wildcardHint(name, names, search) ?? fixFor(name, choicesIn(allowed)) + unusableIn(allowed);
        findings.push(aboutName(name, "name_not_allowed", "matches no allowed name", fix));
      }
    }
    return findings.length === 0 && deferred.length > 0 ? { deferred } : findings;
  },
  summarize(parameters, caller): string[] {
    const search = new Search(caller);
    const lines = [...enabledSlots(parameters)].flatMap(([slot, entries]) => {
      const choices = showPatterns(entries, search, 12);
      return choices ? `${PLURALS[slot as NameSlot]} must match ${choices}.` : [];
    });
    if (lines.length === 0) return [caller ? "No name is allowed for you." : "No name is allowed."];
    return parameters.allow_wildcard ? [...lines, "Wildcard names are allowed."] : lines;
  },
  patterns: ({ names }) => entriesOf(names),
  claims: ({ names }) => claimsIn(names),
});

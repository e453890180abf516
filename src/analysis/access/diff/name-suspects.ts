// Where a gain in names could be. A name that only the later policy allows breaks some rule of the earlier one.
// For most rules and entries that is seen to be impossible at a glance, because the later policy has them too.

import { AttributeOid } from "../../../x509/index.ts";
import { type PolicyModel, unlistedOid } from "../model/index.ts";
import {
  ANY_CALLER,
  attributeOf,
  type Circumstance,
  CN_PLACES,
  type NameEntry,
  type NameRule,
  type Place,
  placesOfAttribute,
  SAN_PLACES,
} from "../rules/index.ts";
import type { Comparison } from "./comparison.ts";

/** Names in one place that the later policy may allow, and that one rule of the earlier policy may refuse. */
export interface Suspect {
  readonly place: Place;
  readonly rule: NameRule;
  /** For a deny rule, its entry. For an allow rule, an entry of the later policy, unless that allows any name there. */
  readonly entry: NameEntry | undefined;
  readonly circumstances: readonly Circumstance[];
  /** Suspects with the same key are one gain to a reviewer. */
  readonly key: string;
  readonly what: string;
}

export interface Suspects {
  readonly changed: Suspect[];
  /** Both policies have these entries, so they gain only for a caller whose placeholders have new values. */
  readonly unchanged: Suspect[];
}

const ANY_NAME_IN: Readonly<Partial<Record<Place, string>>> = {
  dns: "DNS names",
  ip: "IP addresses",
  email: "email addresses",
  uri: "URIs",
  upn: "UPNs",
  otherName: "other types of SAN",
  registeredID: "other types of SAN",
};

/** Every attribute that a policy names, and one more that stands for all the others. */
function placesToCompare(models: readonly PolicyModel[]): Place[] {
  const subjects = models.flatMap(({ policy }) => policy.parametersOf("subject") ?? []);
  const named = [
    "emailAddress",
    ...subjects.flatMap(({ allowed, required }) => [...Object.keys(allowed), ...required]),
  ];
  const other = ["O", "OU", "L", ...Object.keys(AttributeOid)].find((type) => type !== "CN" && !named.includes(type));
  const attributes = [...new Set([...named, other ?? unlistedOid(named)])].flatMap(placesOfAttribute);
  const [dns, ip, ...otherSans] = SAN_PLACES;
  return [...new Set<Place>([dns, ip, ...CN_PLACES, ...otherSans, ...attributes])];
}

function describe(place: Place, entry: NameEntry | undefined): Pick<Suspect, "key" | "what"> {
  const attribute = attributeOf(place);
  const anyName = ANY_NAME_IN[place] ?? `${attribute} values`;
  if (!entry) return { key: anyName, what: anyName };
  // A host name, an address or an email is the same gain in a SAN and in the subject.
  const isHostOrAddress = place === "dns" || place === "ip" || attribute === "CN";
  const key = `${isHostOrAddress ? "" : entry.written?.slot === "email" ? "email" : place} ${entry.text}`;
  if (entry.id.startsWith("CA ")) return { key, what: `names within ${entry.text}` };
  if (/^[46]/.test(entry.id)) return { key, what: `addresses in ${entry.text}` };
  return { key, what: `${attribute && !isHostOrAddress ? anyName : "names"} that match ${entry.text}` };
}

function addAllowSuspects(
  found: Suspects,
  base: Pick<Suspect, "place" | "rule" | "circumstances">,
  later: readonly NameRule[],
): void {
  const { place, rule } = base;
  // A name is in an entry of each of the later lists, so any one of them will do. The most similar leaves least to prove.
  const [closest] = later
    .filter(({ kind }) => kind === "allow")
    .map(({ entries, validator }) => ({ entries, validator, added: entries.filter((entry) => !rule.includes(entry)) }))
    .sort(
      (one, other) =>
        Number(one.added.length > 0) - Number(other.added.length > 0) ||
        Number(one.validator !== rule.validator) - Number(other.validator !== rule.validator) ||
        one.added.length - other.added.length,
    );
  for (const entry of closest?.added ?? [undefined]) found.changed.push({ ...base, entry, ...describe(place, entry) });
  for (const entry of closest?.entries ?? [])
    if (entry.placeholders.length > 0 && rule.includes(entry))
      found.unchanged.push({ ...base, entry, key: "", what: "" });
}

export function nameSuspects({ before, after, builder }: Comparison): Suspects {
  const found: Suspects = { changed: [], unchanged: [] };
  const always = builder.circumstances(ANY_CALLER);
  for (const place of placesToCompare([before, after])) {
    for (const rule of before.rulesIn(place)) {
      const circumstances = rule.terms.when ? [...always, rule.terms.when] : always;
      const later = after.rulesIn(place).filter((each) => each.appliesIn(circumstances));
      if (rule.kind === "allow") addAllowSuspects(found, { place, rule, circumstances }, later);
      for (const entry of rule.kind === "deny" ? rule.entries : []) {
        if (later.some((each) => each.kind === "deny" && each.includes(entry))) continue;
        const what = entry.denied as string;
        found.changed.push({ place, rule, entry, circumstances, key: what, what });
      }
    }
  }
  return found;
}

// The names that an authority may allow in one place, in pieces that each come from one entry.

import type { Budget } from "../../base/index.ts";
import { lowerAscii } from "../../names/index.ts";
import type { Place } from "../../validator-api/index.ts";
import { entrySet, everything, fixedSet, type NameSet, subtreeSets, type Values } from "./entry-shapes.ts";
import { ANY_TEXT, hasWildcard, intersect, type Shape, spansLabels } from "./shapes.ts";
import type { Side } from "./side.ts";

const MAX_LABELS = 130;

/** Each list must hold a name for it to be allowed. The longest comes first. */
function listsIn(side: Side, place: Place, isForMail: boolean): NameSet[][] {
  const isCommonName = place === "subject.CN";
  const lists: NameSet[][] = [];
  for (const [validator, { allowed = {}, allowedForMail, allowsStar = false }] of side.scopes) {
    const entries = allowed[place] ?? (isForMail ? allowedForMail : undefined);
    // Only a CN that is a host name is copied to a SAN, so the others need not be in that list.
    const copied =
      isCommonName && !entries && Object.keys(side.authority.policy.parts.fixups).length > 0 && allowed.dns;
    const sets = (entries ?? (copied || undefined))?.map(
      (entry): NameSet => ({ ...entrySet(entry, place, allowsStar), origin: { validator, allowed: entry } }),
    );
    if (sets) lists.push(entries ? sets : [...sets, fixedSet("", [ANY_TEXT])]);
  }
  for (const { permitted = [] } of side.issuer?.limits ?? []) {
    const sets = subtreeSets(permitted, place);
    if (sets.length > 0) lists.push(isCommonName ? [...sets, fixedSet("", [ANY_TEXT])] : sets);
  }
  const narrowing = lists.filter((sets) => sets.length !== 1 || sets[0]?.shapes(() => undefined)[0]?.text !== ANY_TEXT);
  return narrowing.sort((one, other) => other.length - one.length);
}

function within(set: NameSet, others: readonly NameSet[], budget: Budget): NameSet {
  const placeholders = [...new Set([set, ...others].flatMap((each) => each.placeholders))];
  const shapes = (values: Values): Shape[] => {
    const theirs = others.flatMap((other) => other.shapes(values));
    return set.shapes(values).flatMap((own) => theirs.flatMap((shape) => intersect(own, shape, budget)));
  };
  return { entry: set.entry, placeholders, shapes, whole: set.whole ?? set };
}

/** The labels that every name of a set ends in, and how many labels such a name has. */
function outlineOf(set: NameSet, place: Place): { suffix: string; labels: number }[] {
  return set
    .shapes(() => undefined)
    .map(({ text }) => {
      if (text.includes(ANY_TEXT) && place === "subject.CN") return { suffix: "", labels: MAX_LABELS };
      const host =
        place === "uri" ? (/:\/\/([^/:]*)/.exec(text)?.[1] ?? ANY_TEXT) : text.slice(text.lastIndexOf("@") + 1);
      const labels = lowerAscii(host).split(".");
      const varying = labels.findLastIndex(hasWildcard);
      return { suffix: labels.slice(varying + 1).join("."), labels: spansLabels(host) ? MAX_LABELS : labels.length };
    });
}

function ancestorsOf(name: string): string[] {
  const labels = name === "" ? [] : name.split(".");
  return [...labels.map((_, index) => labels.slice(index).join(".")), ""];
}

/** Finds the sets that may hold a name in a domain, at a cost that does not grow with the others. */
function indexByDomain(sets: readonly NameSet[], place: Place): (domain: string) => NameSet[] {
  const at = new Map<string, Map<number, NameSet[]>>();
  const under = new Map<string, NameSet[]>();
  const add = <Key>(lists: Map<Key, NameSet[]>, key: Key, set: NameSet): void => {
    if (!lists.get(key)?.push(set)) lists.set(key, [set]);
  };
  for (const set of sets) {
    for (const { suffix, labels } of outlineOf(set, place)) {
      if (!at.has(suffix)) at.set(suffix, new Map());
      add(at.get(suffix) as Map<number, NameSet[]>, labels, set);
      for (const ancestor of ancestorsOf(suffix)) add(under, ancestor, set);
    }
  }
  return (domain) => {
    const [, ...above] = ancestorsOf(domain);
    // The domain itself, as a host name, is tried as it is.
    const least = above.length + (place === "dns" || place === "subject.CN" ? 1 : 0);
    const reaching = above.flatMap((suffix) =>
      [...(at.get(suffix) ?? [])].flatMap(([labels, found]) => (labels >= least ? found : [])),
    );
    return [...new Set([...(under.get(domain) ?? []), ...reaching])];
  };
}

export class Regions {
  readonly place: Place;
  /** Together they hold every name that the lists allow, and perhaps more. */
  readonly all: readonly NameSet[];
  readonly #budget: Budget;
  #index: ((domain: string) => NameSet[]) | undefined;

  constructor(side: Side, place: Place, budget: Budget, isForMail = false) {
    const [longest = [everything(place)], ...others] = listsIn(side, place, isForMail);
    this.place = place;
    this.all = longest.map((set) => others.reduce((narrowed, list) => within(narrowed, list, budget), set));
    this.#budget = budget;
  }

  /** Their parts that are in a denied set, whose names are in `domain`. */
  inside(denied: NameSet, domain: string): NameSet[] {
    this.#index ??= indexByDomain(this.all, this.place);
    const literal = denied.shapes(() => undefined).filter(({ text }) => !hasWildcard(text));
    const candidates = this.#index(domain);
    this.#budget.spend(candidates.length);
    return [
      { ...denied, shapes: () => literal },
      ...candidates.map((region) => within(denied, [region], this.#budget)),
    ];
  }
}

// Settles each suspect: proves that it holds no name that the later policy alone allows, or finds one.

import { listOf, memoize } from "../../../base/index.ts";
import {
  type Built,
  describeCaller,
  type Fault,
  findWitness,
  isValueOf,
  ListedCaller,
  MAIL_USAGES,
  type Name,
  type NameQuestion,
  showName,
  type Wish,
} from "../model/index.ts";
import {
  ANY_CALLER,
  coversForAnyValues,
  EVERYWHERE,
  hasNoName,
  type NameQuery,
  type Region,
  type ValuesOf,
  within,
} from "../rules/index.ts";
import { type CallerPair, keepsValues } from "./caller-pairs.ts";
import { type Comparison, type Evidence, NO_EXAMPLE } from "./comparison.ts";
import { nameSuspects, type Suspect } from "./name-suspects.ts";

interface NameGain extends Evidence {
  /** As in "dns:app.example.com". Undefined where no example was found. */
  readonly shown?: string;
  /** Who gets that name, where the name depends on the caller. */
  readonly holder?: string | undefined;
}

function questionFor(comparison: Comparison, suspect: Suspect, after: ValuesOf, before: ValuesOf): [Region, NameQuery] {
  const { place, rule, entry, circumstances } = suspect;
  const unless = rule.kind === "allow" ? { rule, values: before } : undefined;
  const region = entry ? within(EVERYWHERE, entry.atMost(after), entry.key) : EVERYWHERE;
  return [region, { ...comparison.builder.query(place, after, circumstances), unless }];
}

/** What a request must be like for the earlier rule to apply. Undefined if the later policy signs no such request. */
function wishFor({ after }: Comparison, { rule }: Suspect): Wish | undefined {
  const plain = after.plainOptions();
  if (!plain) return undefined;
  if (rule.terms.when !== "for mail") return rule.terms.when === "no DNS SAN" ? { without: ["dns"] } : {};
  return MAIL_USAGES.map((oid) => ({ options: { ...plain, extKeyUsage: [oid] } })).find(
    ({ options }) => after.optionFaults(options).length === 0,
  );
}

/** Runs both policies on a request, and keeps it if the suspect's rule is what refuses its name. */
async function confirmName(
  comparison: Comparison,
  { place, rule, entry }: Suspect,
  pair: CallerPair,
  built: Built,
  name: Name,
): Promise<NameGain | undefined> {
  // A copy of an address is reported in its usual spelling, and some faults are about the CSR as a whole.
  const isAboutName = ({ field = "", value }: Fault): boolean =>
    isValueOf(value, name) || place === "cn-address" || !/^(?:san\[|subject\.)/.test(field);
  const evidence = await comparison.confirm(
    pair,
    built,
    (fault) => fault.validator === rule.validator && isAboutName(fault),
  );
  const related = [entry ?? [], rule.kind === "allow" ? rule.index.above(entry?.key ?? "") : []].flat();
  const holder = related.some(({ placeholders }) => placeholders.length > 0) ? describeCaller(built.caller) : undefined;
  return evidence && { ...evidence, shown: showName(name), holder };
}

/** Undefined is a proof that this caller gains nothing in the suspect. */
async function gainIn(comparison: Comparison, suspect: Suspect, pair: CallerPair): Promise<NameGain | undefined> {
  const { before, builder, budget } = comparison;
  const { place, rule, entry, circumstances } = suspect;
  const isWithin = (inner: string, outer: string): boolean => keepsValues(pair, inner, outer);
  // A listed user's values are known, so the search itself is exact for them, except in the spellings of an address.
  const needsSymbols = !(pair.after instanceof ListedCaller) || place === "cn-address";
  if (entry && rule.kind === "allow" && needsSymbols && coversForAnyValues(rule, entry, isWithin, budget))
    return undefined;
  const wish = wishFor(comparison, suspect);
  if (!wish) return undefined;
  const [region, query] = questionFor(comparison, suspect, pair.after.values, pair.before?.values ?? ANY_CALLER);
  const question: NameQuestion<NameGain> = {
    region,
    query,
    caller: pair.after,
    circumstances,
    wish,
    isUtf8: entry?.isAboutUtf8 ?? false,
    accept: (built, name) => confirmName(comparison, suspect, pair, built, name),
    // The blacklist's verdict on a name depends on nothing else, so the real validator can clear a name for good.
    isRuledOut: (name) =>
      rule.validator === "blacklist_names" &&
      place !== "cn-address" &&
      !before.faultsOfName(name).some(({ validator }) => validator === rule.validator),
  };
  if (entry && rule.kind === "deny") {
    // The names that are surely denied make the best examples, but only the upper bound can give a proof.
    const example = await findWitness(builder, {
      ...question,
      region: within(EVERYWHERE, entry.atLeast(ANY_CALLER), entry.key),
    });
    if (typeof example === "object") return example;
  }
  const answer = await findWitness(builder, question);
  return answer === "none" ? undefined : answer === "unknown" ? { doubt: NO_EXAMPLE } : answer;
}

function withExample(what: string, { shown, holder }: NameGain): string {
  return shown ? `${what}, such as ${shown}${holder ? ` for ${holder}` : ""}` : what;
}

class NameProof {
  readonly #comparison: Comparison;
  /** Whether a suspect is empty even for a caller who has every value under the later policy, and none under the earlier. */
  readonly #isEmptyForAll: (suspect: Suspect) => boolean;

  constructor(comparison: Comparison) {
    this.#comparison = comparison;
    this.#isEmptyForAll = memoize((suspect) => hasNoName(...questionFor(comparison, suspect, ANY_CALLER, ANY_CALLER)));
  }

  /** Suspects that share a key. The first caller who is found to gain settles them all. */
  async settleChanged(suspects: readonly Suspect[]): Promise<void> {
    const comparison = this.#comparison;
    const isCoveredAlike = memoize(
      ({ rule, entry }: Suspect) =>
        entry !== undefined &&
        rule.kind === "allow" &&
        coversForAnyValues(rule, entry, (inner, outer) => inner === outer, comparison.budget),
    );
    const [{ key, what }] = suspects as [Suspect];
    let open = suspects;
    for (const pair of comparison.keptCallers) {
      for (const suspect of open) {
        const keepsAll = suspect.entry?.placeholders.every((placeholder) => keepsValues(pair, placeholder));
        comparison.budget.spend(1);
        if (keepsAll && isCoveredAlike(suspect)) continue;
        const gain = await gainIn(comparison, suspect, pair);
        if (gain) comparison.record(key, withExample(what, gain), gain);
        if (comparison.gains.isCertain(key)) return;
      }
      // What the first caller does not gain is most often impossible for all.
      open = open.filter((suspect) => !this.#isEmptyForAll(suspect));
      if (open.length === 0) return;
    }
  }

  /** Entries that both policies have, for a caller whose placeholders have new values. */
  async settleUnchanged(pair: CallerPair, byPlaceholder: ReadonlyMap<string, readonly Suspect[]>): Promise<void> {
    let found: NameGain | undefined;
    const suspects = [...byPlaceholder].flatMap(([placeholder, each]) =>
      keepsValues(pair, placeholder) ? [] : [each],
    );
    for (const suspect of suspects.flat()) {
      const gain = this.#isEmptyForAll(suspect) ? undefined : await gainIn(this.#comparison, suspect, pair);
      found = gain && (!found || !gain.doubt) ? gain : found;
      if (found && !found.doubt) break;
    }
    if (!found) return;
    const joined = pair.after
      .values("group")
      .known.filter((group) => !pair.before?.values("group").known.includes(group));
    const cause =
      pair.after instanceof ListedCaller
        ? `as a member of ${listOf(joined, "and")}`
        : "through the claims that now give the user and groups";
    const gain = found;
    const what = (who: string): string =>
      withExample(`names for ${who}, ${cause}`, { ...gain, holder: who === gain.holder ? undefined : gain.holder });
    this.#comparison.gains.addFor(pair, cause, { right: "sign", what, example: gain.example, doubt: gain.doubt });
  }
}

function groupedBy(
  suspects: readonly Suspect[],
  keysOf: (suspect: Suspect) => readonly string[],
): Map<string, Suspect[]> {
  const groups = new Map<string, Suspect[]>();
  for (const suspect of suspects) {
    for (const key of keysOf(suspect)) if (groups.get(key)?.push(suspect) === undefined) groups.set(key, [suspect]);
  }
  return groups;
}

export async function findNameGains(comparison: Comparison): Promise<void> {
  if (comparison.keptCallers.length === 0) return;
  const { changed, unchanged } = nameSuspects(comparison);
  const proof = new NameProof(comparison);
  for (const [key, suspects] of groupedBy(changed, ({ key }) => [key]))
    await comparison.attempt(key, (suspects[0] as Suspect).what, () => proof.settleChanged(suspects));
  const byPlaceholder = groupedBy(unchanged, ({ entry }) => entry?.placeholders ?? []);
  const what = "names for callers who have new groups or claims";
  for (const pair of comparison.keptCallers)
    await comparison.attempt(what, what, () => proof.settleUnchanged(pair, byPlaceholder));
}

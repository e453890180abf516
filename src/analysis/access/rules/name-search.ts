// Finds the names that meet a set of rules, or proves that there are none.
// It starts from a few languages and takes a shortest word of them. Only an entry that objects to that word is added,
// and then it looks again. So of a list of 10,000 entries, only the few that matter ever become automata.

import type { Budget } from "../../../base/index.ts";
import { type Language, shortestWord } from "../automata/index.ts";
import type { NameEntry, NameRule, ValuesOf } from "./name-rule.ts";
import { keyOfWord, type Place, wordsIn } from "./places.ts";
import { readableForms, tidyWords } from "./readable-names.ts";

/** The words that are in every language of `inside` and in none of `outside`. */
export interface Region {
  readonly inside: readonly Language[];
  readonly outside: readonly Language[];
  /** An allowed entry shares a word with the region only if one of their two keys is a prefix of the other. */
  readonly key: string;
}

export interface NameQuery {
  readonly place: Place;
  /** The rules that a name must meet, as far as their bounds tell. */
  readonly rules: readonly NameRule[];
  readonly values: ValuesOf;
  /** An allow rule of another policy, which must not surely allow the name. */
  readonly unless?: { readonly rule: NameRule; readonly values: ValuesOf } | undefined;
  readonly budget: Budget;
}

export const EVERYWHERE: Region = { inside: [], outside: [], key: "" };

export function within(region: Region, language: Language, key = ""): Region {
  return { ...region, inside: [...region.inside, language], key: key.length > region.key.length ? key : region.key };
}

/** The entries of a rule that may hold a word, judged without an automaton. */
export function entriesNear(rule: NameRule, place: Place, word: string, budget: Budget): NameEntry[] {
  const key = keyOfWord(place, word);
  // A wildcard is denied by any domain that it could stand for.
  const entries =
    rule.kind === "deny" && key.includes("*")
      ? [...rule.index.related(key.replace(/[^.]*\*.*/s, ""))]
      : rule.index.above(key);
  budget.spend(entries.length >> 4);
  return entries.filter((entry) => entry.mayHold?.(word) ?? true);
}

/** A language that holds the word and rules it out, or else an allow rule that lacks the word. */
function objectionTo(
  word: string,
  { place, rules, values, unless, budget }: NameQuery,
): Language | NameRule | undefined {
  const near = (rule: NameRule): NameEntry[] => entriesNear(rule, place, word, budget);
  const surelyHolding = (rule: NameRule, theirs: ValuesOf): Language | undefined =>
    near(rule)
      .find((entry) => entry.atLeast(theirs).has(word))
      ?.atLeast(theirs);
  const allowedAnyway = unless && surelyHolding(unless.rule, unless.values);
  if (allowedAnyway) return allowedAnyway;
  const lacking = rules.find(
    (rule) => rule.kind === "allow" && !near(rule).some((entry) => entry.atMost(values).has(word)),
  );
  if (lacking) return lacking;
  for (const rule of rules) {
    const denial = rule.kind === "deny" && surelyHolding(rule, values);
    if (denial) return denial;
  }
  return undefined;
}

/** A region narrowed until its shortest word meets the query. There is one for each allowed entry that has such a word. */
function* settledRegions(start: Region, query: NameQuery, open: readonly NameRule[]): Generator<[Region, string]> {
  const { place, values, budget } = query;
  // If a list has no entry under the region's domain, then no automaton need be built.
  if (open.some(({ kind, index }) => kind === "allow" && index.related(start.key).next().done)) return;
  let region = start;
  for (;;) {
    const word = shortestWord([...region.inside, wordsIn(place)], region.outside, budget);
    if (word === undefined) return;
    const objection = objectionTo(word, { ...query, rules: open });
    if (objection === undefined) {
      yield [region, word];
      return;
    }
    if ("entries" in objection) {
      const others = open.filter((rule) => rule !== objection);
      for (const entry of objection.index.related(region.key))
        yield* settledRegions(within(region, entry.atMost(values), entry.key), query, others);
      return;
    }
    region = { ...region, outside: [...region.outside, objection] };
  }
}

export function hasNoName(region: Region, query: NameQuery): boolean {
  return settledRegions(region, query, query.rules).next().done === true;
}

/**
 * Names in a region that may meet the query, with the readable ones first. Yielding none proves that there are none.
 * Yielding some proves nothing until the real validators have seen them.
 */
export function* candidateNames(start: Region, query: NameQuery): Generator<string> {
  const { place, rules } = query;
  for (const [region, word] of settledRegions(start, query, rules)) {
    const fits = (name: string): boolean =>
      [...region.inside, wordsIn(place)].every((language) => language.has(name)) &&
      !region.outside.some((language) => language.has(name)) &&
      objectionTo(name, query) === undefined;
    const tidy = tidyWords(place);
    const [[, tidyWord] = [region, word]] = tidy.has(word) ? [] : settledRegions(within(region, tidy), query, rules);
    yield* new Set([...readableForms(place, tidyWord, fits), tidyWord, word]);
  }
}

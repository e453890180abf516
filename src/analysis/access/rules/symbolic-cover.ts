// Proves that a pattern lies within a list whatever its placeholders hold, by filling each with a symbol of its own.

import type { Budget } from "../../../base/index.ts";
import { type NamePattern, type Segments, textSegments } from "../../../names/index.ts";
import { type Language, shortestWord } from "../automata/index.ts";
import type { NameEntry, NameRule } from "./name-rule.ts";
import { patternLanguage } from "./pattern-language.ts";

// No certificate holds a control character, so these cannot be taken for a part of a name.
const SYMBOLS = "\x01\x02\x03\x04\x05\x06\x07\x08";

/** Whether every value of the first placeholder, under one policy, is a value of the second under the other. */
export type ValueInclusion = (inner: string, outer: string) => boolean;

function segmentsOf(pattern: NamePattern | undefined): Segments | undefined {
  const isClean = pattern?.kind === "segments" && ![...SYMBOLS].some((symbol) => pattern.entry.includes(symbol));
  return isClean ? pattern.segments : undefined;
}

/**
 * A symbol is matched only by `%`, by `**`, and by a placeholder that has the same values. Patterns of one type put it
 * in the same kind of segment, where `%` matches all that a placeholder may hold. So if the list holds every name with
 * the symbols in it, then the list holds every name with any values in their place.
 */
export function coversForAnyValues(
  rule: NameRule,
  { written, placeholders, key }: NameEntry,
  isWithin: ValueInclusion,
  budget: Budget,
): boolean {
  if (!written || placeholders.length > SYMBOLS.length) return false;
  const isWhole = written.pattern.kind === "whole";
  const segments = segmentsOf(written.pattern) ?? (isWhole && written.slot === "cn" ? textSegments("{0}") : undefined);
  const symbolsFor = (outer: string): string[] =>
    placeholders.flatMap((inner, index) => (isWithin(inner, outer) ? (SYMBOLS[index] as string) : []));
  const others: Language[] = [];
  for (const other of rule.index.related(key)) {
    budget.spend(1);
    const filling = other.placeholders.map(symbolsFor);
    const isSameSlot = other.written?.slot === written.slot;
    if (isWhole && other.written?.pattern.kind === "whole" && isSameSlot && filling[0]?.length) return true;
    const theirs = segmentsOf(other.written?.pattern);
    if (!theirs || theirs.type !== segments?.type || filling.some(({ length }) => length === 0)) continue;
    const allowsWildcard = other.written?.allowsWildcard ?? false;
    others.push(patternLanguage(theirs, filling, { allowsWildcard, isUpperBound: false, symbols: SYMBOLS }));
  }
  if (!segments || others.length === 0) return false;
  const filling = placeholders.map((_, index) => [SYMBOLS[index] as string]);
  const own = patternLanguage(segments, filling, {
    allowsWildcard: written.allowsWildcard,
    isUpperBound: true,
    symbols: SYMBOLS,
  });
  // An entry joins the search only once it holds a word that was found, since a product of all entries would be huge.
  const needed: Language[] = [];
  for (;;) {
    const word = shortestWord([own], needed, budget);
    if (word === undefined) return true;
    budget.spend(others.length);
    const holder = others.find((other) => other.has(word));
    if (!holder) return false;
    needed.push(holder);
  }
}

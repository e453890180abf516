// Decides whether every word that all of one group of languages accept is also accepted by a language of another group.

import { type Budget, LimitError } from "../../../base/index.ts";
import type { Language } from "./language.ts";
import { DEAD, type TransitionTable } from "./transition-table.ts";

/** This bounds the memory of one search, as the budget bounds the time of them all. */
const MAX_PRODUCT_STATES = 100_000;
const STEPS_TO_START = 20;
/** An example is spelled with the earliest of these characters that fits, so that people can read it. */
const PREFERRED_CHARACTERS = [..."abcdefghijklmnopqrstuvwxyz0123456789-._ABCDEFGHIJKLMNOPQRSTUVWXYZ:/@+=, *\u00e9"].map(
  (character) => character.charCodeAt(0),
);

/** One character for each range of characters that all the automata treat alike. */
function representatives(tables: readonly TransitionTable[]): number[] {
  const boundaries = new Set([0]);
  for (const table of tables) for (const boundary of table.boundaries) boundaries.add(boundary);
  boundaries.delete(0x10000);
  const unrepresented = new Set(boundaries);
  const readable = PREFERRED_CHARACTERS.filter((character) => {
    let start = character;
    while (!boundaries.has(start)) start--;
    return unrepresented.delete(start);
  });
  return [...readable, ...[...unrepresented].sort((one, other) => one - other)];
}

/**
 * A shortest word that is in every language of `inside` and in none of `outside`. Undefined proves that there is none.
 * The product of the automata is explored breadth first, and only as far as needed. Throws a LimitError.
 */
export function shortestWord(
  inside: readonly Language[],
  outside: readonly Language[],
  budget: Budget,
): string | undefined {
  budget.spend(STEPS_TO_START);
  const tables = [...inside, ...outside].map(({ table }) => table);
  const characters = representatives(tables);
  const queue = [{ states: tables.map(() => 0), word: "" }];
  const seen = new Set([queue[0]?.states.join()]);
  const step = (states: readonly number[], character: number): number[] | undefined => {
    for (let index = 0; index < inside.length; index++)
      if ((tables[index] as TransitionTable).next(states[index] as number, character) === DEAD) return undefined;
    return tables.map((table, index) => table.next(states[index] as number, character));
  };
  for (const { states, word } of queue) {
    if (tables.every((table, index) => table.isFinal(states[index] as number) === index < inside.length)) return word;
    if (queue.length > MAX_PRODUCT_STATES) throw new LimitError("the patterns have too many combinations");
    for (const character of characters) {
      const next = step(states, character);
      if (!next) continue;
      budget.spend(1 + (tables.length >> 3));
      if (seen.size < seen.add(next.join()).size)
        queue.push({ states: next, word: word + String.fromCharCode(character) });
    }
  }
  return undefined;
}

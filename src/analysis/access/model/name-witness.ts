// From a region of names to a request that has one of them, or to a proof that no request does.

import { Language, literal } from "../automata/index.ts";
import { type Circumstance, candidateNames, type NameQuery, type Region } from "../rules/index.ts";
import type { KnownCaller } from "./callers.ts";
import type { Name } from "./sample.ts";
import { type Built, firstOf, type SampleBuilder, type Wish } from "./sample-builder.ts";

const MAX_ROUNDS = 4;
const CANDIDATES_PER_ROUND = 12;
const CALLERS_PER_NAME = 4;

export interface NameQuestion<Answer> {
  readonly region: Region;
  readonly query: NameQuery;
  readonly caller: KnownCaller;
  readonly circumstances: readonly Circumstance[];
  readonly wish?: Wish;
  readonly isUtf8?: boolean;
  /** Whether a name is surely not one that the question is about, although the automata could not tell. */
  readonly isRuledOut?: (name: Name) => boolean;
  /** Returns an answer if a request is one that the question is about. */
  readonly accept: (built: Built, name: Name) => Promise<Answer | undefined> | Answer | undefined;
}

/** "none" is a proof. "unknown" means that the region may have such a name, and that no example was found. */
export async function findWitness<Answer extends object>(
  builder: SampleBuilder,
  question: NameQuestion<Answer>,
): Promise<Answer | "none" | "unknown"> {
  const { query, caller, circumstances, wish, isUtf8 = false, isRuledOut, accept } = question;
  const tried = new Set<string>();
  let [region, isOpen] = [question.region, false];
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const before = tried.size;
    for (const word of firstOf(candidateNames(region, query), CANDIDATES_PER_ROUND)) {
      if (tried.size === tried.add(word).size) continue;
      const name = { place: query.place, word, isUtf8 };
      if (builder.refusesAlone(name) || isRuledOut?.(name)) continue;
      if (!isOpen && builder.build(caller, { ...wish, names: [name] }) === "impossible") return "none";
      isOpen = true;
      for (const each of firstOf(builder.callersFor(caller, name, circumstances), CALLERS_PER_NAME)) {
        const built = builder.build(each, { ...wish, names: [name] });
        const answer = typeof built === "string" ? undefined : await accept(built, name);
        if (answer) return answer;
      }
    }
    if (tried.size === before) return isOpen ? "unknown" : "none";
    region = {
      ...question.region,
      outside: [...question.region.outside, Language.of([...tried].map(literal).join("|"))],
    };
  }
  return isOpen || builder.build(caller, wish) !== "impossible" ? "unknown" : "none";
}

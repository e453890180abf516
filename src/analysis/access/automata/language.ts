// Regular sets of strings. The library refa builds their automata, and each is built only when it is first needed.

import { type Concatenation, DFA, JS, NFA, type NoParent, TooManyNodesError } from "refa";
import { LimitError } from "../../../base/index.ts";
import { TransitionTable } from "./transition-table.ts";

/** No pattern that people write comes near this. One that would explode is stopped here. */
const MAX_STATES = 5000;
const MAX_CACHED_LANGUAGES = 5000;
const MAX_CACHED_STATES = 100_000;
const ALPHABET = { maxCharacter: 0xffff };

// Policies repeat their patterns, between OLD and NEW and between callers, so equal definitions share one automaton.
const cache = new Map<string, Language>();
let cachedStates = 0;
let nextId = 0;

function nfaNodes(): NFA.LimitedNodeFactory {
  return new NFA.LimitedNodeFactory(MAX_STATES);
}

function dfaNodes(): DFA.LimitedNodeFactory {
  return new DFA.LimitedNodeFactory(MAX_STATES);
}

function automatonOf(alternatives: readonly NoParent<Concatenation>[]): DFA {
  return DFA.fromFA(NFA.fromRegex(alternatives, ALPHABET, {}, nfaNodes()), dfaNodes());
}

/** Throws a LimitError if the expression is too large, or has a back-reference. */
export function parseRegex(source: string, flags = ""): readonly NoParent<Concatenation>[] {
  try {
    const options = { backreferences: "throw", simplify: false, maxNodes: 10 * MAX_STATES } as const;
    return JS.Parser.fromLiteral({ source: source || "(?:)", flags }).parse(options).expression.alternatives;
  } catch {
    throw new LimitError("a pattern is too complex to turn into an automaton");
  }
}

export class Language {
  readonly #id = nextId++;
  readonly #build: () => DFA;
  #built: DFA | LimitError | undefined;
  #table: TransitionTable | undefined;

  private constructor(build: () => DFA) {
    this.#build = build;
  }

  static #cached(definition: string, build: () => DFA): Language {
    if (cache.size > MAX_CACHED_LANGUAGES || cachedStates > MAX_CACHED_STATES) {
      cache.clear();
      cachedStates = 0;
    }
    const language = cache.get(definition) ?? new Language(build);
    cache.set(definition, language);
    return language;
  }

  /** The strings that a regular expression matches as a whole. It may have no anchor and no lookaround. */
  static of(source: string): Language {
    return Language.#cached(`/${source}`, () => automatonOf(parseRegex(source)));
  }

  static ofParsed(alternatives: readonly NoParent<Concatenation>[]): Language {
    return new Language(() => automatonOf(alternatives));
  }

  get #automaton(): DFA {
    try {
      this.#built ??= this.#build();
    } catch (error) {
      if (!(error instanceof TooManyNodesError || error instanceof LimitError)) throw error;
      this.#built = new LimitError(`a pattern needs an automaton of more than ${MAX_STATES} states`);
    }
    if (this.#built instanceof LimitError) throw this.#built;
    return this.#built;
  }

  /** Throws a LimitError if the automaton is too large. */
  get table(): TransitionTable {
    if (!this.#table) {
      this.#table = new TransitionTable(this.#automaton);
      cachedStates += this.#table.size;
    }
    return this.#table;
  }

  has(word: string): boolean {
    return this.table.accepts(word);
  }

  /** Combines a copy of this automaton with another, in a form that allows union and concatenation. */
  #combined(operator: string, other: Language, combine: (copy: NFA, operand: DFA) => void): Language {
    return Language.#cached(`${this.#id} ${operator} ${other.#id}`, () => {
      const copy = NFA.fromFA(this.#automaton, nfaNodes());
      combine(copy, other.#automaton);
      const automaton = DFA.fromFA(copy, dfaNodes());
      automaton.minimize();
      return automaton;
    });
  }

  or(other: Language): Language {
    return this.#combined("or", other, (copy, operand) => copy.union(operand, nfaNodes()));
  }

  followedBy(other: Language): Language {
    return this.#combined("then", other, (copy, operand) => copy.append(operand, nfaNodes()));
  }

  and(other: Language): Language {
    return Language.#cached(`${this.#id} and ${other.#id}`, () =>
      DFA.fromIntersection(this.#automaton, other.#automaton, dfaNodes()),
    );
  }

  complement(): Language {
    return Language.#cached(`not ${this.#id}`, () => {
      const copy = this.#automaton.copy(dfaNodes());
      copy.complement(dfaNodes());
      return copy;
    });
  }

  without(other: Language): Language {
    return this.and(other.complement());
  }
}

export const EVERYTHING: Language = Language.of("[^]*");
export const NOTHING: Language = Language.of("[]");

/** A regular expression for exactly this text. */
export function literal(text: string): string {
  return text.replace(/\W/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** A regular expression for this text, with its ASCII letters in either case. */
export function anyCase(text: string): string {
  return text.replace(/[\s\S]/g, (character) =>
    /[a-zA-Z]/.test(character) ? `[${character.toLowerCase()}${character.toUpperCase()}]` : literal(character),
  );
}

export function anyOf(sources: readonly string[]): string {
  return sources.length > 0 ? `(?:${sources.join("|")})` : "[]";
}

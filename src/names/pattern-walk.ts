// Matches a name against a trie of patterns. Each pair of node and position is tried only once, which bounds the work.

import { LIMITS } from "../base/index.ts";
import { lowerAscii } from "./host.ts";
import type { PatternNode, PlaceholderEdge } from "./pattern-tree.ts";
import type { Search } from "./search.ts";
import { alphabetAt, isSeparator, type Segments, valueAlphabetAt } from "./segments.ts";

export interface Found<Item> {
  /** The patterns that allow the name. */
  readonly matches: Item[];
  /** The patterns that might allow the name, depending on a caller who is not known yet. */
  readonly undecided: Item[];
  /**
   * The values that the placeholders took in each match of a pattern that has `recordsValues` or repeats a placeholder.
   */
  readonly bindings: MatchState["bound"][];
}

/** The choices that were made on the path from the root to a node. */
interface MatchState {
  /** The values of repeated placeholders. A value that was matched in a host label is in lower case. */
  readonly bound: Readonly<Record<string, { readonly value: string; readonly isLabel: boolean }>>;
  readonly isUndecided: boolean;
  /**
   * The index of the first path segment that `**` covers, once the walk has passed a `**`. The rest of the pattern is
   * then matched backwards from the name's last segment.
   */
  readonly firstCovered: number | undefined;
  /** A string that identifies this state, so that the walk can tell whether it has been here before. */
  readonly key: string;
}

const START: MatchState = { bound: {}, isUndecided: false, firstCovered: undefined, key: "" };

class Walk<Item> implements Found<Item> {
  readonly matches: Item[] = [];
  readonly undecided: Item[] = [];
  readonly bindings: MatchState["bound"][] = [];
  readonly #name: Segments;
  readonly #search: Search;
  readonly #allowsWildcard: boolean;
  #visited: Map<PatternNode<Item>, Set<string | number>> | undefined;

  constructor(name: Segments, search: Search, allowsWildcard: boolean) {
    this.#name = name;
    this.#search = search;
    this.#allowsWildcard = allowsWildcard;
  }

  fromPart(node: PatternNode<Item>, index: number, state: MatchState): void {
    const { parts, labelCount } = this.#name;
    const { firstCovered } = state;
    this.#search.spend(1);
    if (
      node.items &&
      (firstCovered === undefined ? index === parts.length : this.#allMatchWildcard(firstCovered, index + 1))
    ) {
      this.#search.spend(node.items.length);
      for (const item of node.items) (state.isUndecided ? this.undecided : this.matches).push(item);
      if (state.bound !== START.bound) this.bindings.push(state.bound);
    }
    const part = parts[index];
    if (part === undefined || index === firstCovered) return;
    const exact = node.exact?.get(part);
    if (exact) this.#nextPart(exact, index, state);
    if (node.anyLabels && index < labelCount && this.#allMatchWildcard(index, labelCount)) {
      this.fromPart(node.anyLabels, labelCount, state);
    }
    if (node.anySteps) {
      this.fromPart(node.anySteps, parts.length - 1, { ...state, firstCovered: index, key: `${state.key}*` });
    }
    if (!isSeparator(this.#name, index) && (part !== "" || this.#name.type === "text"))
      this.#matchWithinPart(node, index, 0, state);
  }

  #nextPart(node: PatternNode<Item>, index: number, state: MatchState): void {
    this.fromPart(node, state.firstCovered === undefined ? index + 1 : index - 1, state);
  }

  #wildcardAlphabet(index: number): RegExp {
    return alphabetAt(this.#name, index, this.#allowsWildcard);
  }

  /** Whether `%` would match each of these parts. */
  #allMatchWildcard(from: number, to: number): boolean {
    this.#search.spend(to - from);
    return this.#name.parts.slice(from, to).every((part) => part !== "" && this.#wildcardAlphabet(from).test(part));
  }

  #isFirstVisit(node: PatternNode<Item>, index: number, at: number, { key }: MatchState): boolean {
    const offset = index * LIMITS.derBytes + at;
    const place = key === "" ? offset : `${offset} ${key}`;
    this.#visited ??= new Map();
    const places = this.#visited.get(node) ?? new Set();
    this.#visited.set(node, places);
    this.#search.spend(2 + (key.length >> 2));
    return places.size < places.add(place).size;
  }

  #matchWithinPart(node: PatternNode<Item>, index: number, at: number, state: MatchState): void {
    const part = this.#name.parts[index] as string;
    if (node.endOfPart && at === part.length) this.#nextPart(node.endOfPart, index, state);
    for (const length of node.pieces?.lengths ?? []) {
      this.#search.spend(1);
      const next = at + length <= part.length && node.pieces?.nodes.get(part.slice(at, at + length));
      if (next) this.#matchWithinPart(next, index, at + length, state);
    }
    if (node.anyText) this.#anyText(node.anyText, index, at, this.#wildcardAlphabet(index), state);
    for (const edge of node.placeholders ?? []) this.#placeholder(edge, index, at, state);
  }

  /** Matches any number of characters of `alphabet`, beginning at the offset `at`. */
  #anyText(node: PatternNode<Item>, index: number, at: number, alphabet: RegExp, state: MatchState): void {
    const part = this.#name.parts[index] as string;
    if (!node.pieces && !node.anyText && !node.placeholders) {
      const fits = alphabet.test(part.slice(at));
      // A wildcard that begins at the start of a part can reach this state only once, so the visit need not be
      // recorded.
      if (fits && (at === 0 || this.#isFirstVisit(node, index, part.length, state)))
        this.#matchWithinPart(node, index, part.length, state);
      return;
    }
    for (let end = at; end <= part.length; end++) {
      // Stop at a position that was visited before, because that visit already went on to every later position.
      if ((end > at && !alphabet.test(part[end - 1] as string)) || !this.#isFirstVisit(node, index, end, state)) return;
      this.#matchWithinPart(node, index, end, state);
    }
  }

  #binding(state: MatchState, placeholder: string, value: string, isLabel: boolean): MatchState {
    const key = `${state.key}${value.length}:${value}`;
    this.#search.spend(4);
    return { ...state, key, bound: { ...state.bound, [placeholder]: { value, isLabel } } };
  }

  #placeholder(
    { placeholder, isRepeated, node }: PlaceholderEdge<Item>,
    index: number,
    at: number,
    state: MatchState,
  ): void {
    const part = this.#name.parts[index] as string;
    const isLabel = index < this.#name.labelCount;
    const alphabet = valueAlphabetAt(this.#name, index);
    const known = this.#search.valuesOf(placeholder, isLabel ? "label" : "part", isLabel ? lowerAscii : String);
    if (!known) {
      const key = state.isUndecided ? state.key : `${state.key}?`;
      this.#anyText(node, index, at, alphabet, { ...state, isUndecided: true, key });
      return;
    }
    const earlier = state.bound[placeholder];
    for (const length of earlier ? [earlier.value.length] : known.lengths) {
      this.#search.spend(1 + (length >> 5));
      const value = part.slice(at, at + length);
      if (value.length < length || !known.values.has(value) || !alphabet.test(value)) continue;
      if (earlier && earlier.value !== (earlier.isLabel ? lowerAscii(value) : value)) continue;
      const next = isRepeated ? this.#binding(state, placeholder, value, isLabel) : state;
      if (this.#isFirstVisit(node, index, at + length, next)) this.#matchWithinPart(node, index, at + length, next);
    }
  }
}

/**
 * Returns the patterns that match a name. `allowsWildcard` lets `%` and `**` match the `*` of a wildcard name. Throws a
 * LimitError if the search exceeds its budget.
 */
export function findPatterns<Item>(
  root: PatternNode<Item>,
  name: Segments,
  search: Search,
  allowsWildcard = false,
): Found<Item> {
  const walk = new Walk<Item>(name, search, allowsWildcard);
  walk.fromPart(root, 0, START);
  return walk;
}

// The one matcher: follows a name through a tree of patterns. Each place is tried once.

import { LIMITS } from "../base/index.ts";
import { lowerAscii } from "./host.ts";
import type { PatternNode, PlaceholderEdge } from "./pattern-tree.ts";
import type { Search } from "./search.ts";
import { alphabetAt, isSeparator, type Segments, valueAlphabetAt } from "./segments.ts";

export interface Found<Item> {
  /** The patterns that allow the name. */
  readonly matches: Item[];
  /** Those that might, for a caller who is not known yet. */
  readonly undecided: Item[];
  /** For each match of a pattern that keeps its values, what they were. */
  readonly bindings: Trail["bound"][];
}

/** What has been settled on the way to a node. */
interface Trail {
  /** The values of repeated placeholders. One from a label has lost its case. */
  readonly bound: Readonly<Record<string, { readonly value: string; readonly isLabel: boolean }>>;
  readonly isUndecided: boolean;
  /** After `**` in a path: the first step that it covers. The rest of the pattern is matched from the last step back. */
  readonly firstCovered: number | undefined;
  /** Tells trails apart. */
  readonly key: string;
}

const START: Trail = { bound: {}, isUndecided: false, firstCovered: undefined, key: "" };

class Walk<Item> implements Found<Item> {
  readonly matches: Item[] = [];
  readonly undecided: Item[] = [];
  readonly bindings: Trail["bound"][] = [];
  readonly #name: Segments;
  readonly #search: Search;
  readonly #allowsStar: boolean;
  #tried: Map<PatternNode<Item>, Set<string | number>> | undefined;

  constructor(name: Segments, search: Search, allowsStar: boolean) {
    this.#name = name;
    this.#search = search;
    this.#allowsStar = allowsStar;
  }

  fromPart(node: PatternNode<Item>, index: number, trail: Trail): void {
    const { parts, labelCount } = this.#name;
    const { firstCovered } = trail;
    this.#search.spend(1);
    if (node.items && (firstCovered === undefined ? index === parts.length : this.#areAny(firstCovered, index + 1))) {
      this.#search.spend(node.items.length);
      for (const item of node.items) (trail.isUndecided ? this.undecided : this.matches).push(item);
      if (trail.bound !== START.bound) this.bindings.push(trail.bound);
    }
    const part = parts[index];
    if (part === undefined || index === firstCovered) return;
    const exact = node.exact?.get(part);
    if (exact) this.#nextPart(exact, index, trail);
    if (node.anyLabels && index < labelCount && this.#areAny(index, labelCount)) {
      this.fromPart(node.anyLabels, labelCount, trail);
    }
    if (node.anySteps) {
      this.fromPart(node.anySteps, parts.length - 1, { ...trail, firstCovered: index, key: `${trail.key}*` });
    }
    if (!isSeparator(this.#name, index) && (part !== "" || this.#name.type === "text"))
      this.#within(node, index, 0, trail);
  }

  #nextPart(node: PatternNode<Item>, index: number, trail: Trail): void {
    this.fromPart(node, trail.firstCovered === undefined ? index + 1 : index - 1, trail);
  }

  #wildcardAlphabet(index: number): RegExp {
    return alphabetAt(this.#name, index, this.#allowsStar);
  }

  /** Whether `%` would match each of these parts. */
  #areAny(from: number, to: number): boolean {
    this.#search.spend(to - from);
    return this.#name.parts.slice(from, to).every((part) => part !== "" && this.#wildcardAlphabet(from).test(part));
  }

  #isNew(node: PatternNode<Item>, index: number, at: number, { key }: Trail): boolean {
    const offset = index * LIMITS.derBytes + at;
    const place = key === "" ? offset : `${offset} ${key}`;
    this.#tried ??= new Map();
    const places = this.#tried.get(node) ?? new Set();
    this.#tried.set(node, places);
    this.#search.spend(2 + (key.length >> 2));
    return places.size < places.add(place).size;
  }

  #within(node: PatternNode<Item>, index: number, at: number, trail: Trail): void {
    const part = this.#name.parts[index] as string;
    if (node.endOfPart && at === part.length) this.#nextPart(node.endOfPart, index, trail);
    for (const length of node.pieces?.lengths ?? []) {
      this.#search.spend(1);
      const next = at + length <= part.length && node.pieces?.nodes.get(part.slice(at, at + length));
      if (next) this.#within(next, index, at + length, trail);
    }
    if (node.anyText) this.#anyText(node.anyText, index, at, this.#wildcardAlphabet(index), trail);
    for (const edge of node.placeholders ?? []) this.#placeholder(edge, index, at, trail);
  }

  /** Text of the alphabet from `at`, of any length. */
  #anyText(node: PatternNode<Item>, index: number, at: number, alphabet: RegExp, trail: Trail): void {
    const part = this.#name.parts[index] as string;
    if (!node.pieces && !node.anyText && !node.placeholders) {
      const fits = alphabet.test(part.slice(at));
      // From the start of a part there is no other way to get here.
      if (fits && (at === 0 || this.#isNew(node, index, part.length, trail)))
        this.#within(node, index, part.length, trail);
      return;
    }
    for (let end = at; end <= part.length; end++) {
      // Whatever came to a place before went on from there to every later one.
      if ((end > at && !alphabet.test(part[end - 1] as string)) || !this.#isNew(node, index, end, trail)) return;
      this.#within(node, index, end, trail);
    }
  }

  #binding(trail: Trail, placeholder: string, value: string, isLabel: boolean): Trail {
    const key = `${trail.key}${value.length}:${value}`;
    this.#search.spend(4);
    return { ...trail, key, bound: { ...trail.bound, [placeholder]: { value, isLabel } } };
  }

  #placeholder(
    { placeholder, isRepeated, node }: PlaceholderEdge<Item>,
    index: number,
    at: number,
    trail: Trail,
  ): void {
    const part = this.#name.parts[index] as string;
    const isLabel = index < this.#name.labelCount;
    const alphabet = valueAlphabetAt(this.#name, index);
    const known = this.#search.valuesOf(placeholder, isLabel ? "label" : "part", isLabel ? lowerAscii : String);
    if (!known) {
      const key = trail.isUndecided ? trail.key : `${trail.key}?`;
      this.#anyText(node, index, at, alphabet, { ...trail, isUndecided: true, key });
      return;
    }
    const earlier = trail.bound[placeholder];
    for (const length of earlier ? [earlier.value.length] : known.lengths) {
      this.#search.spend(1 + (length >> 5));
      const value = part.slice(at, at + length);
      if (value.length < length || !known.values.has(value) || !alphabet.test(value)) continue;
      if (earlier && earlier.value !== (earlier.isLabel ? lowerAscii(value) : value)) continue;
      const next = isRepeated ? this.#binding(trail, placeholder, value, isLabel) : trail;
      if (this.#isNew(node, index, at + length, next)) this.#within(node, index, at + length, next);
    }
  }
}

/** `allowsStar` lets `%` and `**` match the `*` of a wildcard name. Throws a LimitError once the search is spent. */
export function findPatterns<Item>(
  root: PatternNode<Item>,
  name: Segments,
  search: Search,
  allowsStar = false,
): Found<Item> {
  const walk = new Walk<Item>(name, search, allowsStar);
  walk.fromPart(root, 0, START);
  return walk;
}

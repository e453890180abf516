// The values that a caller would need for a pattern to match a name, as the validators' own matcher finds them.

import {
  addPattern,
  findPatterns,
  type NamePattern,
  PatternNode,
  Search,
  segmentsOf,
  textSegments,
  type ValueSet,
} from "../../../names/index.ts";
import type { Binding } from "./name-rule.ts";

/** A search on behalf of a caller who has every value. */
class OpenSearch extends Search {
  readonly #anyValue: ValueSet;

  constructor(longest: number) {
    super(undefined);
    const values = Object.assign(new Set<string>(), { has: () => true });
    this.#anyValue = { values, lengths: Array.from({ length: longest }, (_, index) => index + 1) };
  }

  override valuesOf(): ValueSet {
    return this.#anyValue;
  }
}

const SLOTS = { host: "dns", email: "email", upn: "upn", uri: "uri", urn: "uri" } as const;

export function bindingsOf(
  pattern: Extract<NamePattern, { kind: "segments" }>,
  name: string,
  allowsWildcard: boolean,
): Binding[][] {
  const { type } = pattern.segments;
  const segments = type === "text" ? textSegments(name) : segmentsOf(SLOTS[type], name);
  if (segments?.type !== type) return [];
  const tree = new PatternNode<string>();
  addPattern(tree, { ...pattern, recordsValues: true }, pattern.entry);
  return findPatterns(tree, segments, new OpenSearch(name.length), allowsWildcard).bindings.map((bound) =>
    Object.entries(bound).map(([placeholder, { value, isLabel }]) => ({ placeholder, value, ignoresCase: isLabel })),
  );
}

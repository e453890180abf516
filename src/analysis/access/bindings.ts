// The values that a token would need for a name, as the one matcher finds them.

import { memoize } from "../../base/index.ts";
import {
  addPattern,
  findPatterns,
  type NameType,
  PatternNode,
  Search,
  type Slot,
  segmentsOf,
  textSegments,
  type ValueSet,
} from "../../names/index.ts";
import type { AllowedEntry, Place } from "../../validator-api/index.ts";
import type { Side } from "./side.ts";
import { isSan, type Name } from "./trial.ts";

/** Placeholders, each with a value that it must be able to take. */
export type Bindings = readonly (readonly [placeholder: string, value: string])[];

/** A caller who has every value. */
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

function solverFor(entries: readonly AllowedEntry[], place: Place, allowsStar: boolean): (value: string) => Bindings[] {
  const trees = new Map<NameType, PatternNode<string>>();
  const whole: string[] = [];
  for (const entry of entries) {
    if (entry.kind === "whole") whole.push(entry.placeholders[0] as string);
    if (entry.kind !== "segments" || entry.placeholders.length === 0) continue;
    const tree = trees.get(entry.segments.type) ?? new PatternNode();
    addPattern(tree, { ...entry, keepsValues: true }, entry.entry);
    trees.set(entry.segments.type, tree);
  }
  return (value) => {
    const names = [
      textSegments(value),
      segmentsOf(isSan(place) ? (place as Slot) : place === "subject.emailAddress" ? "email" : "cn", value),
    ];
    const found = names.flatMap((name) => {
      const tree = name && trees.get(name.type);
      return tree ? findPatterns(tree, name, new OpenSearch(value.length), allowsStar).bindings : [];
    });
    return [
      ...whole.map((placeholder): Bindings => [[placeholder, value]]),
      ...found.map((bound) => Object.entries(bound).map(([placeholder, { value }]) => [placeholder, value] as const)),
    ];
  };
}

/** For a name, the ways to satisfy one entry, or none, of each validator. No bindings at all come first. */
export function bindingsFinder(side: Side): (name: Name) => Bindings[] {
  const solversIn = memoize((place: Place) =>
    [...side.scopes.values()].map(({ allowed, allowedForMail = [], allowsStar = false }) =>
      solverFor(allowed?.[place] ?? (place === "subject.emailAddress" ? allowedForMail : []), place, allowsStar),
    ),
  );
  return ({ place, value }) =>
    solversIn(place).reduce<Bindings[]>(
      (ways, solve) => {
        const own = solve(value);
        return own.length === 0 ? ways : ways.flatMap((way) => [way, ...own.map((more) => [...way, ...more])]);
      },
      [[]],
    );
}

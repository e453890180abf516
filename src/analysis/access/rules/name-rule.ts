// Whatever a policy or a CA requires of a name is put as a rule: a list of entries that it allows, or that it denies.

import type { NamePattern, NameSlot } from "../../../names/index.ts";
import type { Language } from "../automata/index.ts";
import { PrefixIndex } from "./prefix-index.ts";

/** What a placeholder stands for, for one user or for all the tokens of one kind. */
export interface PlaceholderValues {
  readonly known: readonly string[];
  /** The claim that the values come from, if a token may have any other values in it too. */
  readonly openClaim?: string | undefined;
}

export type ValuesOf = (placeholder: string) => PlaceholderValues;

/** Stands for every caller at once: each placeholder may have any value, and need have none. */
export const ANY_CALLER: ValuesOf = (placeholder) => ({ known: [], openClaim: placeholder });

/** A value that a caller needs for a placeholder. */
export interface Binding {
  readonly placeholder: string;
  readonly value: string;
  readonly ignoresCase: boolean;
}

/**
 * A set of names, known by two bounds. A proof takes the upper bound of what NEW allows and the lower bound of what OLD
 * allows, so an entry that is known only roughly can leave a question open, but can never give a false answer.
 */
export interface NameEntry {
  /** As the config has it. */
  readonly text: string;
  /** In one place, entries with the same id hold the same names, given the same values for their placeholders. */
  readonly id: string;
  /** A prefix of the key of each of its words. See `keyOfWord`. */
  readonly key: string;
  readonly placeholders: readonly string[];
  atMost(values: ValuesOf): Language;
  atLeast(values: ValuesOf): Language;
  /** A quick test that spares building an automaton. It may be false only for a word that the entry lacks. */
  mayHold?(word: string): boolean;
  /** Each way in which its placeholders can be filled to give a name. */
  bindings?(name: string): Binding[][];
  /** For an entry that is written as a pattern, the pattern and how the validator applies it. */
  readonly written?: { readonly pattern: NamePattern; readonly slot: NameSlot; readonly allowsWildcard: boolean };
  /** For a denied entry, completes "Newly allowed:" once it is denied no longer. */
  readonly denied?: string;
  /** Set where it denies only the UTF-8 form of a name, which words do not show. */
  readonly isAboutUtf8?: boolean;
}

export function fixedEntry(id: string, atLeast: Language, atMost: Language = atLeast): NameEntry {
  return { text: id, id, key: "", placeholders: [], atMost: () => atMost, atLeast: () => atLeast };
}

/** Some rules apply only in a certificate for mail, or only in a certificate that has no DNS SAN. */
export type Circumstance = "for mail" | "no DNS SAN";

export interface RuleTerms {
  readonly when?: Circumstance | undefined;
  /** For a deny rule, whether its entries together deny all that an entry of another rule does. */
  readonly covers?: ((entry: NameEntry) => boolean) | undefined;
}

export class NameRule {
  /** The validator that refuses a name which breaks this rule. The limits of the CA belong to `issuable`. */
  readonly validator: string;
  /** A name must be in some entry of an allow rule, and in no entry of a deny rule. */
  readonly kind: "allow" | "deny";
  readonly entries: readonly NameEntry[];
  readonly terms: RuleTerms;
  #index: PrefixIndex<NameEntry> | undefined;
  #ids: ReadonlySet<string> | undefined;

  constructor(validator: string, kind: "allow" | "deny", entries: readonly NameEntry[], terms: RuleTerms = {}) {
    this.validator = validator;
    this.kind = kind;
    this.entries = entries;
    this.terms = terms;
  }

  get index(): PrefixIndex<NameEntry> {
    this.#index ??= new PrefixIndex(this.entries, ({ key }) => key);
    return this.#index;
  }

  /** Whether this rule lists the same entry, or is known in some other way to hold all its names. */
  includes(entry: NameEntry): boolean {
    this.#ids ??= new Set(this.entries.map(({ id }) => id));
    return this.#ids.has(entry.id) || (this.terms.covers?.(entry) ?? false);
  }

  appliesIn(circumstances: readonly Circumstance[]): boolean {
    return this.terms.when === undefined || circumstances.includes(this.terms.when);
  }
}

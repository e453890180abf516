import { Budget } from "../base/index.ts";
import { type CallerValues, placeholderValues } from "./placeholders.ts";

export interface ValueSet {
  readonly values: ReadonlySet<string>;
  /** Their distinct lengths. */
  readonly lengths: readonly number[];
}

/** What the look-ups for one CSR share: the caller's values, indexed once, and a bound on their work. */
export class Search extends Budget {
  readonly #caller: CallerValues | undefined;
  #sets: Map<string, ValueSet | undefined> | undefined;

  constructor(caller: CallerValues | undefined) {
    super();
    this.#caller = caller;
  }

  /**
   * A placeholder's values, each as `convert` gives it, which is remembered under the name `form`.
   * Undefined where the caller, or a claim, is not known.
   */
  valuesOf(placeholder: string, form: string, convert: (value: string) => string | undefined): ValueSet | undefined {
    const key = `${form} ${placeholder}`;
    this.#sets ??= new Map();
    if (!this.#sets.has(key)) {
      const written = this.#caller && placeholderValues(placeholder, this.#caller);
      const values = written?.flatMap((value) => convert(value) || []);
      this.#sets.set(
        key,
        values && { values: new Set(values), lengths: [...new Set(values.map(({ length }) => length))] },
      );
    }
    return this.#sets.get(key);
  }
}

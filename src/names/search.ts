import { Budget } from "../base/index.ts";
import { type CallerValues, placeholderValues } from "./placeholders.ts";

export interface ValueSet {
  readonly values: ReadonlySet<string>;
  /** The distinct lengths of the values. */
  readonly lengths: readonly number[];
}

/**
 * The state that all pattern look-ups for one CSR share: an index of the caller's values, and a budget for the work.
 */
export class Search extends Budget {
  readonly #caller: CallerValues | undefined;
  #sets: Map<string, ValueSet | undefined> | undefined;

  constructor(caller: CallerValues | undefined) {
    super();
    this.#caller = caller;
  }

  /**
   * Returns the caller's values for a placeholder, each passed through `convert`. The result is cached, and `form`
   * identifies the conversion in the cache key. Returns undefined if the caller or the values are not known.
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

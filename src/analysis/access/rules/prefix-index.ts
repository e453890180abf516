/** Finds items by the prefixes of their keys, so that a look-up does not grow with their number. */
export class PrefixIndex<Item> {
  readonly #items = new Map<string, Item[]>();
  readonly #sortedKeys: readonly string[];

  constructor(items: readonly Item[], keyOf: (item: Item) => string) {
    for (const item of items) {
      const key = keyOf(item);
      if (this.#items.get(key)?.push(item) === undefined) this.#items.set(key, [item]);
    }
    this.#sortedKeys = [...this.#items.keys()].sort();
  }

  /** The items whose key is this key, or a prefix of it. */
  above(key: string): Item[] {
    return Array.from(
      { length: key.length + 1 },
      (_, cut) => this.#items.get(key.slice(0, key.length - cut)) ?? [],
    ).flat();
  }

  #firstAfter(key: string): number {
    let [low, high] = [0, this.#sortedKeys.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.#sortedKeys[middle] as string) <= key) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  hasBelow(key: string): boolean {
    return this.#sortedKeys[this.#firstAfter(key)]?.startsWith(key) ?? false;
  }

  /** The items above this key, and then those whose key starts with it. */
  *related(key: string): Generator<Item> {
    yield* this.above(key);
    for (let at = this.#firstAfter(key); this.#sortedKeys[at]?.startsWith(key); at++)
      yield* this.#items.get(this.#sortedKeys[at] as string) ?? [];
  }
}

import { ANY_DEPTH } from "./name-pattern.ts";
import { literalPieces } from "./placeholders.ts";
import type { Segments } from "./segments.ts";

/**
 * Narrows many patterns down to the few that a name might match, at a cost that does not grow with their number.
 * A segment with a wildcard or placeholder is filed under the literal text at its two ends.
 */
export class PatternTree<Item> {
  readonly #items: Item[] = [];
  #literals: Map<string, PatternTree<Item>> | undefined;
  #partials: Map<string, PatternTree<Item>> | undefined;
  /** The distinct lengths of the two ends among `#partials`. */
  readonly #endLengths: [head: number, tail: number][] = [];
  #anyDepth: PatternTree<Item> | undefined;

  add({ parts }: Segments, item: Item): void {
    let node: PatternTree<Item> = this;
    for (const part of parts) node = node.#childFor(part);
    node.#items.push(item);
  }

  candidates(name: Segments, depth = 0, found: Item[] = []): Item[] {
    const part = name.parts[depth];
    if (part === undefined) {
      for (const item of this.#items) found.push(item);
      return found;
    }
    this.#literals?.get(part)?.candidates(name, depth + 1, found);
    for (const [head, tail] of this.#endLengths) {
      if (head + tail > part.length) continue;
      this.#partials
        ?.get(`${part.slice(0, head)} ${part.slice(part.length - tail)}`)
        ?.candidates(name, depth + 1, found);
    }
    if (depth < name.labelCount) this.#anyDepth?.candidates(name, name.labelCount, found);
    return found;
  }

  #childFor(part: string): PatternTree<Item> {
    if (part === ANY_DEPTH) {
      this.#anyDepth ??= new PatternTree();
      return this.#anyDepth;
    }
    const [head = "", ...rest] = literalPieces(part);
    const tail = rest.at(-1);
    if (tail === undefined) {
      this.#literals ??= new Map();
      return PatternTree.#childIn(this.#literals, part);
    }
    if (!this.#endLengths.some((lengths) => lengths[0] === head.length && lengths[1] === tail.length)) {
      this.#endLengths.push([head.length, tail.length]);
    }
    this.#partials ??= new Map();
    return PatternTree.#childIn(this.#partials, `${head} ${tail}`);
  }

  static #childIn<Item>(children: Map<string, PatternTree<Item>>, key: string): PatternTree<Item> {
    const child = children.get(key) ?? new PatternTree<Item>();
    children.set(key, child);
    return child;
  }
}

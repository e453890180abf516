import type { DFA } from "refa";

/** The state from which no string is accepted. */
export const DEAD = -1;
const ASCII = 128;

/** A deterministic automaton with numbered states, of which 0 is the first. It is quicker to follow than refa's graph. */
export class TransitionTable {
  readonly size: number;
  /** Each character that the automaton may treat differently from the character before it. */
  readonly boundaries: ReadonlySet<number>;
  readonly #nodes: readonly DFA.Node[];
  readonly #numbers: ReadonlyMap<DFA.Node | undefined, number>;
  readonly #ascii: Int16Array;
  readonly #isFinal: readonly boolean[];

  constructor(automaton: DFA) {
    automaton.removeUnreachable();
    const boundaries = new Set<number>();
    this.#nodes = [...new Set([automaton.initial, ...automaton.nodes()])];
    this.#numbers = new Map(this.#nodes.map((node, state) => [node, state]));
    this.#isFinal = this.#nodes.map((node) => automaton.finals.has(node));
    this.size = this.#nodes.length;
    this.boundaries = boundaries;
    this.#ascii = new Int16Array(this.size * ASCII).fill(DEAD);
    for (const [state, node] of this.#nodes.entries()) {
      for (const [{ min, max }, target] of node.out) {
        boundaries.add(min).add(max + 1);
        const row = state * ASCII;
        this.#ascii.fill(this.#numbers.get(target) ?? DEAD, row + min, row + Math.min(max + 1, ASCII));
      }
    }
  }

  next(state: number, character: number): number {
    if (state === DEAD) return DEAD;
    if (character < ASCII) return this.#ascii[state * ASCII + character] as number;
    return this.#numbers.get(this.#nodes[state]?.out.get(character)) ?? DEAD;
  }

  isFinal(state: number): boolean {
    return state !== DEAD && this.#isFinal[state] === true;
  }

  accepts(word: string): boolean {
    let state = 0;
    for (let at = 0; at < word.length && state !== DEAD; at++) state = this.next(state, word.charCodeAt(at));
    return this.isFinal(state);
  }
}

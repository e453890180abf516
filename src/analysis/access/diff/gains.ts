import { listOf } from "../../../base/index.ts";
import { describeCaller, ListedCaller } from "../model/index.ts";
import type { CallerPair } from "./caller-pairs.ts";

export type Right = "sign" | "revoke" | "read";

/** Something that one authority allows and another does not. */
export interface Gain {
  readonly right: Right;
  /** Completes "Newly allowed:". Where several callers share the gain, it is a function of who they are. */
  readonly what: string | ((who: string) => string);
  readonly example?: object | undefined;
  /** Why it may not be so. A gain without a doubt is certain. */
  readonly doubt?: string | undefined;
}

export interface ListedGain extends Gain {
  readonly what: string;
  readonly callers?: readonly string[];
}

function describePair({ after, hasNewKey }: CallerPair): string {
  return describeCaller(after) + (hasNewKey ? " that are signed by another key" : "");
}

function describeCallers(pairs: readonly CallerPair[]): string {
  const users = [...new Set(pairs.flatMap(({ after }) => (after instanceof ListedCaller ? after.name : [])))];
  const tokens = new Set(pairs.filter(({ after }) => !(after instanceof ListedCaller)).map(describePair));
  const named = users.length > 0 ? [`the ${users.length > 1 ? "users" : "user"} ${listOf(users, "and")}`] : [];
  return listOf([...named, ...tokens], "and", 3);
}

/** The gains found so far, each under a key that says what it is. A certain gain replaces a doubtful one of its key. */
export class Gains {
  readonly #byKey = new Map<string, { gain: Gain; callers: CallerPair[] }>();

  isCertain(key: string): boolean {
    return this.#byKey.has(key) && this.#byKey.get(key)?.gain.doubt === undefined;
  }

  add(key: string, gain: Gain): void {
    if (!this.#byKey.has(key) || (!this.isCertain(key) && !gain.doubt)) this.#byKey.set(key, { gain, callers: [] });
  }

  /** Callers who gain the same thing, with the same certainty, share one entry. */
  addFor(caller: CallerPair, topic: string, gain: Gain): void {
    const key = `${topic} ${gain.doubt}`;
    const known = this.#byKey.get(key);
    const callers = known?.callers ?? [];
    callers.push(caller);
    if (!known || (gain.example && !known.gain.example)) this.#byKey.set(key, { gain, callers });
  }

  list(): ListedGain[] {
    return [...this.#byKey.values()].map(({ gain, callers }) =>
      typeof gain.what === "string"
        ? { ...gain, what: gain.what }
        : { ...gain, what: gain.what(describeCallers(callers)), callers: [...new Set(callers.map(describePair))] },
    );
  }
}

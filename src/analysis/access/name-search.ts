// Settles whether a caller gains any name of one region, by asking both authorities about the region's instances.

import { claimsRead } from "../../config/index.ts";
import { lowerAscii } from "../../names/index.ts";
import type { AllowedEntry, Caller } from "../../validator-api/index.ts";
import { valuesOf } from "./completer.ts";
import type { NameSet, Values } from "./entry-shapes.ts";
import type { Asker, Contrast } from "./gains.ts";
import { anyCaller, FIRST_ROUND, type Letters, type Principal, ROUNDS } from "./principals.ts";
import type { Regions } from "./regions.ts";
import { canonical } from "./sameness.ts";
import { type Filling, hasWildcard, instancesOf } from "./shapes.ts";
import { type Fault, isAboutName } from "./side.ts";
import { type Frame, isPossible, isSan, type Name, type Trial, USUAL_FRAME } from "./trial.ts";

export type Finds = "found" | "none" | "unsure";
export type OnFound = (name: Name, trial: Trial, asker: Asker) => Promise<void>;

/** A place, and what a request needs for its name there to count. */
export interface Carrier {
  readonly regions: Regions;
  readonly frame: Partial<Frame>;
}

/** What an authority says of one name alone. */
interface Answer {
  readonly faults: readonly Fault[];
  /** The entries that matched, by validator. */
  readonly matches: ReadonlyMap<string, readonly string[]>;
}

function depthOf(entry: AllowedEntry): number {
  if (entry.kind === "segments") return entry.segments.parts.length;
  return entry.kind === "domain" ? entry.name.split(".").length : 0;
}

function mindsCase(entry: AllowedEntry): boolean {
  return entry.kind === "whole" || (entry.kind === "segments" && entry.segments.type === "text" && entry.entry !== "%");
}

/** The values that the config gives a caller, which a name may hold by chance. */
function givenValues({ principal: { token }, caller, before = caller }: Asker): string[] {
  return token ? [...Object.values(token.fixed), ...token.groups] : [before.username, ...before.groups];
}

export class NameSearch {
  readonly #contrast: Contrast;
  readonly #filling: Omit<Filling, "letter">;
  readonly #claims: readonly string[];
  /** Text that the CA's constraints hold, which report no matches. */
  readonly #caLabels: readonly string[];

  constructor(contrast: Contrast) {
    const { before, after, changed } = contrast;
    const sides = [before, after.side];
    const entries = sides.flatMap((side) =>
      side.listed(({ allowed = {} }) => Object.values(allowed).flat() as AllowedEntry[]),
    );
    this.#contrast = contrast;
    this.#filling = {
      depth: entries.reduce((deepest, entry) => Math.max(deepest, depthOf(entry)), 0),
      suspectText: [...before.scopes].flatMap(([name, { suspectText = [] }]) => (changed.has(name) ? suspectText : [])),
      mindsCase: entries.some(mindsCase),
    };
    this.#claims = [...new Set(sides.flatMap(({ authority }) => claimsRead(authority)))];
    const subtrees = sides.flatMap((side) => [...side.subtrees("permitted"), ...side.subtrees("excluded")]);
    this.#caLabels = [...new Set(subtrees.flatMap(({ value }) => lowerAscii(value).split(/[.@]/)))];
  }

  async #ask(side: "before" | "after", name: Name, { frame }: Carrier, caller: Caller | undefined): Promise<Answer> {
    const matches = new Map<string, string[]>();
    const trial = { ...USUAL_FRAME, ...frame, names: [name] };
    const onMatch = (validator: string, entries: readonly string[]): void =>
      void matches.set(validator, [...(matches.get(validator) ?? []), ...entries]);
    const faults = await (side === "before"
      ? this.#contrast.faultsBefore(trial, caller, onMatch)
      : this.#contrast.after.faults(trial, caller, onMatch));
    return { faults: faults.filter(isAboutName), matches };
  }

  /** Whether what decided this instance might not decide others, because it has the letters that fill the wildcards. */
  #isChance({ value }: Name, letters: Letters, { faults, matches }: Answer, given: readonly string[] = []): boolean {
    const name = lowerAscii(value);
    const hasLetter = (text: string): boolean =>
      letters.some((letter) => lowerAscii(text).includes(letter) && name.includes(letter));
    const literal = (entry: string): string => entry.replace(/\{[^}]*\}/g, "");
    const deciding =
      faults.length > 0 ? faults.map(({ validator }) => matches.get(validator) ?? []) : [...matches.values()];
    return (
      deciding.some((entries) => entries.length > 0 && entries.every((entry) => hasLetter(literal(entry)))) ||
      [...given, ...this.#caLabels].some((text) => hasLetter(text) && name.includes(lowerAscii(text)))
    );
  }

  #isUndecidable = ({ validator, code }: Fault): boolean => {
    const { undecidable, undecidableCodes = [] } = this.#contrast.after.side.scopes.get(validator) ?? {};
    return Boolean(undecidable) || undecidableCodes.includes(code);
  };

  /** Of the faults under `before`, those that `after` may not have. */
  async #askBefore(name: Name, carrier: Carrier, caller: Caller, isOtherCaller = false): Promise<Answer> {
    const { faults, matches } = await this.#ask("before", name, carrier, caller);
    return {
      faults: faults.filter(({ validator }) => isOtherCaller || this.#contrast.changed.has(validator)),
      matches,
    };
  }

  async #try(name: Name, carrier: Carrier, asker: Asker, letters: Letters, report: OnFound): Promise<Finds> {
    const { caller, before = caller } = asker;
    const earlier = await this.#askBefore(
      name,
      carrier,
      before,
      before !== caller && canonical(before) !== canonical(caller),
    );
    if (earlier.faults.length === 0)
      return this.#isChance(name, letters, earlier, givenValues(asker)) ? "unsure" : "none";
    const trial = await this.#contrast.after.complete([name], caller, carrier.frame);
    if (trial && (await this.#contrast.faultsBefore(trial, before)).length > 0) {
      await report(name, trial, asker);
      return "found";
    }
    const later = await this.#ask("after", name, carrier, caller);
    if (later.faults.length === 0) return "none";
    return later.faults.every(this.#isUndecidable) || this.#isChance(name, letters, later) ? "unsure" : "none";
  }

  *#instances(
    region: NameSet,
    { regions: { place } }: Carrier,
    values: Values,
    [letter]: Letters,
  ): Generator<[Name, isFixed: boolean]> {
    const filling = { ...this.#filling, mindsCase: this.#filling.mindsCase && !isSan(place), letter };
    for (const shape of region.shapes(values)) {
      const isFixed = !hasWildcard(shape.text) && !shape.text.includes(letter);
      for (const value of instancesOf(shape, filling)) {
        if (isPossible({ place, value })) yield [{ place, value }, isFixed];
      }
    }
  }

  /** A shape holds a little more than its entry, such as an empty mailbox. The entry's own validator tells. */
  async #isOutside({ origin }: NameSet, name: Name, carrier: Carrier, caller: Caller): Promise<boolean> {
    if (!origin || this.#contrast.after.side.scopes.get(origin.validator)?.groups) return false;
    return (await this.#ask("after", name, carrier, caller)).faults.some(
      ({ validator }) => validator === origin.validator,
    );
  }

  /** Whether the region was already allowed to anyone who has it now, as one caller with no special values shows. */
  async wasOpen(region: NameSet, carrier: Carrier): Promise<boolean> {
    // An intersection may be empty for that caller, and not for one whose values it names.
    const tried = (region.placeholders.length > 0 && region.whole) || region;
    rounds: for (const letters of ROUNDS) {
      const caller = anyCaller(letters, this.#claims);
      for (const [name, isFixed] of this.#instances(tried, carrier, valuesOf(caller), letters)) {
        const answer = await this.#askBefore(name, carrier, caller);
        if (answer.faults.length > 0) {
          if (await this.#isOutside(tried, name, carrier, caller)) continue;
          return false;
        }
        if (!isFixed && this.#isChance(name, letters, answer)) continue rounds;
      }
      return true;
    }
    return false;
  }

  /** Whether `after` refuses the region to every caller, which spares asking for each. */
  async isClosed(region: NameSet, carrier: Carrier): Promise<boolean> {
    if (region.placeholders.length > 0) return false;
    for (const [name, isFixed] of this.#instances(region, carrier, () => undefined, FIRST_ROUND)) {
      const answer = await this.#ask("after", name, carrier, undefined);
      // A constraint on a CN no longer holds once there is a DNS SAN.
      const faults = answer.faults.filter(({ code, field }) => code !== "name_constraint" || field !== "subject.CN");
      if (faults.every(this.#isUndecidable)) return false;
      if (!isFixed && this.#isChance(name, FIRST_ROUND, { ...answer, faults })) return false;
    }
    return true;
  }

  async searchFor(principal: Principal, region: NameSet, carrier: Carrier, report: OnFound): Promise<Finds> {
    const contrast = this.#contrast;
    for (const letters of ROUNDS) {
      const plain = contrast.askerOf(principal, letters);
      if (!plain) return "none";
      const names = [...this.#instances(region, carrier, valuesOf(plain.caller), letters)];
      // A token's values may be any, so they are also read from the name.
      if (principal.token && region.placeholders.length > 0)
        names.push(...this.#instances(region, carrier, () => undefined, letters));
      let isSure = true;
      for (const [name, isFixed] of names) {
        for (const bindings of principal.token ? contrast.after.bindingsFor(name) : [[]]) {
          const asker = bindings.length === 0 ? plain : contrast.askerOf(principal, letters, bindings);
          const outcome = asker ? await this.#try(name, carrier, asker, letters, report) : "none";
          if (outcome === "found") return outcome;
          if (outcome === "unsure" && !isFixed) isSure = false;
        }
      }
      if (isSure) return "none";
    }
    return "unsure";
  }
}

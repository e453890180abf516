// Names that a caller gains. Such a name is in an entry of each list that allows it now, and was either in no entry of
// some earlier list, or in an earlier denial. So it is enough to try each entry, and each entry's part of each denial.

import { remembering } from "../../base/index.ts";
import { claimsRead } from "../../config/index.ts";
import type { AllowedEntry, Caller, Place } from "../../kit/index.ts";
import { type Domain, lowerAscii, NetworkList, parseAddress, placeholderValues } from "../../names/index.ts";
import type { StepContext } from "../../policy/index.ts";
import { ExtKeyUsageOid } from "../../x509/index.ts";
import { valuesOf } from "./completer.ts";
import { domainSet, edgesOf, fixedSet, holdsHosts, type NameSet, subtreeSets, type Values } from "./entry-shapes.ts";
import type { Asker, Contrast } from "./gains.ts";
import { anyCaller, FIRST_ROUND, isFreeValue, type Letters, type Principal, ROUNDS } from "./principals.ts";
import { Regions } from "./regions.ts";
import { canonical } from "./sameness.ts";
import { type Filling, hasWildcard, instancesOf } from "./shapes.ts";
import { isAboutName } from "./side.ts";
import { type Frame, isPossible, isSan, type Name, showName, type Trial, USUAL_FRAME } from "./trial.ts";

type Outcome = "found" | "none" | "unsure";
type Matches = Map<string, string[]>;

const SAN_PLACES: readonly Place[] = ["dns", "ip", "email", "uri", "upn"];
const FOR_MAIL: Partial<Frame> = { extKeyUsage: [ExtKeyUsageOid.emailProtection] };

/** A place, and what a request needs for its name there to count. */
interface Carrier {
  readonly regions: Regions;
  readonly frame: Partial<Frame>;
}

function collecting(matches: Matches): StepContext["onMatch"] {
  return (validator, entries) => matches.set(validator, [...(matches.get(validator) ?? []), ...entries]);
}

function depthOf(entries: readonly AllowedEntry[]): number {
  const depths = entries.map((entry) =>
    entry.kind === "segments"
      ? entry.segments.parts.length
      : entry.kind === "domain"
        ? entry.name.split(".").length
        : 0,
  );
  return depths.reduce((deepest, depth) => Math.max(deepest, depth), 0);
}

export class NameGains {
  readonly #contrast: Contrast;
  readonly #carriers: readonly Carrier[];
  readonly #filling: Omit<Filling, "letter">;
  readonly #claims: readonly string[];
  /** Text that the CA's constraints hold, which reports no matches. */
  readonly #caLabels: readonly string[];

  constructor(contrast: Contrast) {
    const { before, after, budget, changed } = contrast;
    const sides = [before, after.side];
    const entries = sides.flatMap((side) =>
      side.listed(({ allowed = {} }) => Object.values(allowed).flat() as AllowedEntry[]),
    );
    const attributes = sides.flatMap((side) => side.listed(({ allowed = {} }) => Object.keys(allowed) as Place[]));
    const places = new Set<Place>([...SAN_PLACES, "subject.CN", ...attributes, "subject.O", "subject.emailAddress"]);
    this.#contrast = contrast;
    this.#carriers = [
      ...[...places].map((place) => ({ regions: after.regionsIn(place), frame: {} })),
      { regions: new Regions(after.side, "subject.emailAddress", budget, true), frame: FOR_MAIL },
    ];
    this.#filling = {
      depth: depthOf(entries),
      suspectText: [...before.scopes].flatMap(([name, { suspectText = [] }]) => (changed.has(name) ? suspectText : [])),
      mindsCase: entries.some(
        (entry) =>
          entry.kind === "whole" ||
          (entry.kind === "segments" && entry.segments.type === "text" && entry.entry !== "%"),
      ),
    };
    this.#claims = [...new Set(sides.flatMap(({ authority }) => claimsRead(authority)))];
    const subtrees = sides.flatMap((side) => [...side.subtrees("permitted"), ...side.subtrees("excluded")]);
    this.#caLabels = [...new Set(subtrees.flatMap(({ value }) => lowerAscii(value).split(/[.@]/)))];
  }

  /** Whether what decided this instance might not decide others, because it has the letters that fill the wildcards. */
  #isChance({ value }: Name, letters: Letters, matches: Matches, own: readonly string[]): boolean {
    const name = lowerAscii(value);
    const hasLetter = (text: string): boolean =>
      letters.some((letter) => lowerAscii(text).includes(letter) && name.includes(letter));
    const literal = (entry: string): string => entry.replace(/\{[^}]*\}/g, "");
    return (
      [...matches.values()].some(
        (entries) => entries.length > 0 && entries.every((entry) => hasLetter(literal(entry))),
      ) || [...own, ...this.#caLabels].some((text) => hasLetter(text) && name.includes(lowerAscii(text)))
    );
  }

  async #wasRefused(
    name: Name,
    { frame }: Carrier,
    caller: Caller,
    matches: Matches,
    isAnyValidator: boolean,
  ): Promise<boolean> {
    const faults = await this.#contrast.faultsBefore(
      { ...USUAL_FRAME, ...frame, names: [name] },
      caller,
      collecting(matches),
    );
    return faults.some(
      (fault) => isAboutName(fault) && (isAnyValidator || this.#contrast.changed.has(fault.validator)),
    );
  }

  async #try(name: Name, carrier: Carrier, asker: Asker, letters: Letters, report: OnFound): Promise<Outcome> {
    const { after } = this.#contrast;
    const { caller, before = caller } = asker;
    const own = [before.username, ...before.groups, ...Object.values(asker.principal.token?.fixed ?? {})].filter(
      (value) => !isFreeValue(value, letters),
    );
    const earlier: Matches = new Map();
    if (
      !(await this.#wasRefused(
        name,
        carrier,
        before,
        earlier,
        before !== caller && canonical(before) !== canonical(caller),
      ))
    ) {
      return this.#isChance(name, letters, earlier, own) ? "unsure" : "none";
    }
    const trial = await after.complete([name], caller, carrier.frame);
    if (trial && (await this.#contrast.faultsBefore(trial, before)).length > 0) {
      await report(name, trial, asker);
      return "found";
    }
    const later: Matches = new Map();
    const refusers = (
      await after.faults({ ...USUAL_FRAME, ...carrier.frame, names: [name] }, caller, collecting(later))
    )
      .filter(isAboutName)
      .map(({ validator }) => validator);
    if (refusers.length > 0 && refusers.every((validator) => after.side.scopes.get(validator)?.undecidable))
      return "unsure";
    return this.#isChance(name, letters, new Map([...later].filter(([validator]) => refusers.includes(validator))), [])
      ? "unsure"
      : "none";
  }

  *#instances(
    region: NameSet,
    { regions: { place } }: Carrier,
    values: Values,
    [letter]: Letters,
  ): Generator<[Name, isFixed: boolean]> {
    const mindsCase = this.#filling.mindsCase && !isSan(place);
    for (const shape of region.shapes(values)) {
      for (const value of instancesOf(shape, { ...this.#filling, mindsCase, letter })) {
        if (isPossible({ place, value }))
          yield [{ place, value }, !hasWildcard(shape.text) && !shape.text.includes(letter)];
      }
    }
  }

  /** Whether the region was already allowed to anyone who has it now, as one caller with no special values shows. */
  async #wasOpen(region: NameSet, carrier: Carrier): Promise<boolean> {
    rounds: for (const letters of ROUNDS) {
      const caller = anyCaller(letters, this.#claims);
      for (const [name, isFixed] of this.#instances(region, carrier, valuesOf(caller), letters)) {
        const matches: Matches = new Map();
        if (await this.#wasRefused(name, carrier, caller, matches, false)) return false;
        if (!isFixed && this.#isChance(name, letters, matches, [])) continue rounds;
      }
      return true;
    }
    return false;
  }

  async #searchFor(principal: Principal, region: NameSet, carrier: Carrier, report: OnFound): Promise<Outcome> {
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

  /** Whether `after` refuses the region to every caller, which spares asking for each. */
  async #isClosed(region: NameSet, carrier: Carrier): Promise<boolean> {
    const { after } = this.#contrast;
    for (const [name, isFixed] of this.#instances(region, carrier, () => undefined, FIRST_ROUND)) {
      const matches: Matches = new Map();
      const faults = await after.faults(
        { ...USUAL_FRAME, ...carrier.frame, names: [name] },
        undefined,
        collecting(matches),
      );
      // A constraint on a CN no longer holds once there is a DNS SAN.
      const refusers = faults
        .filter((fault) => isAboutName(fault) && !(fault.code === "name_constraint" && fault.field === "subject.CN"))
        .map(({ validator }) => validator);
      if (refusers.every((validator) => after.side.scopes.get(validator)?.undecidable)) return false;
      if (
        !isFixed &&
        this.#isChance(
          name,
          FIRST_ROUND,
          new Map([...matches].filter(([validator]) => refusers.includes(validator))),
          [],
        )
      )
        return false;
    }
    return region.placeholders.length === 0;
  }

  async #search(
    key: string,
    describe: (example: string) => string,
    region: NameSet & { isDenied?: true },
    carrier: Carrier,
    principals: Holders,
  ): Promise<void> {
    const { gains, budget } = this.#contrast;
    if (gains.has(key) && !gains.get(key)?.doubt) return;
    if (!region.isDenied && (await this.#wasOpen(region, carrier))) return;
    const report: OnFound = (name, trial, asker) => {
      gains.delete(key);
      return this.#contrast.add(
        key,
        describe(`${showName(name)}${region.placeholders.length > 0 ? ` for ${asker.caller.username}` : ""}`),
        trial,
        asker,
      );
    };
    for (const [index, principal] of principals(region.placeholders.join()).entries()) {
      budget.spend(1);
      if (index === 1 && (await this.#isClosed(region, carrier))) return;
      const outcome = await this.#searchFor(principal, region, carrier, report);
      if (outcome === "found") return;
      if (outcome === "unsure") gains.set(key, { what: describe(""), doubt: "no name that was tried settles it" });
    }
  }

  /** The denials of `before` that `after` does not have as they are. */
  *#liftedDenials(place: Place): Generator<[NameSet, domain: string]> {
    const { before, after, changed } = this.#contrast;
    const keyOf = ({ name, includesItself }: Domain): string => `${includesItself} ${name}`;
    const kept = new Set(after.side.listed(({ deniedDomains }) => deniedDomains).map(keyOf));
    for (const domain of before.listed(({ deniedDomains }) => deniedDomains)) {
      if (!kept.has(keyOf(domain))) yield [domainSet(domain, place, true), domain.name];
    }
    for (const set of changed.has("issuable") ? subtreeSets(before.subtrees("excluded"), place) : []) {
      yield [set, lowerAscii(set.entry.replace(/^.*@|^\./, ""))];
    }
  }

  async #searchAddresses(holders: Holders): Promise<void> {
    const { before, after } = this.#contrast;
    const sides = [after.side, before];
    const lists = sides.map(({ networks }) => new NetworkList(networks));
    const carriers = this.#carriers.filter(({ regions: { place } }) => place === "ip" || place === "subject.CN");
    for (const value of edgesOf(sides.flatMap(({ networks }) => networks))) {
      const [now, earlier] = lists.map((list) => list.find(parseAddress(value) ?? [])[0]);
      const [key, what] = now
        ? [now, `addresses in ${now}`]
        : earlier
          ? [`denied ${earlier}`, `addresses in ${earlier}`]
          : ["", "names that no list limits"];
      for (const carrier of carriers)
        await this.#search(
          `name ${key}`,
          (example) => suchAs(what, example),
          fixedSet(value, [value]),
          carrier,
          holders,
        );
    }
  }

  /** One gain for each entry, with the first caller who has it. */
  async find(principals: readonly Principal[]): Promise<void> {
    const holders: Holders = remembering((placeholders: string) =>
      principals.filter((principal) => {
        const caller = principal.caller(FIRST_ROUND) as Caller;
        return (
          placeholders === "" ||
          principal.token ||
          placeholders.split(",").some((name) => placeholderValues(name, caller)?.length)
        );
      }),
    );
    for (const carrier of this.#carriers) {
      const { regions } = carrier;
      const { place } = regions;
      const attribute = isSan(place) || place === "subject.CN" ? undefined : place.slice("subject.".length);
      for (const region of regions.all) {
        const entry = region.entry === "%" && attribute ? "" : region.entry;
        const what = attribute
          ? `${attribute} values${entry && ` that match ${entry}`}`
          : entry
            ? `names that match ${entry}`
            : "names that no list limits";
        await this.#search(
          `${attribute ?? "name"} ${entry}`,
          (example) => suchAs(what, example),
          region,
          carrier,
          holders,
        );
      }
      for (const [denied, domain] of holdsHosts(place) ? this.#liftedDenials(place) : []) {
        const key = `name denied ${denied.entry}`;
        for (const region of this.#contrast.gains.has(key) ? [] : regions.inside(denied, domain)) {
          await this.#search(
            key,
            (example) => suchAs(`names within ${denied.entry}`, example),
            { ...region, isDenied: true },
            carrier,
            holders,
          );
        }
      }
    }
    await this.#searchAddresses(holders);
  }

  /** The first name that one caller gains through values of its own. */
  async findFor(principal: Principal, report: OnFound): Promise<Outcome> {
    let outcome: Outcome = "none";
    for (const carrier of this.#carriers) {
      for (const region of this.#personal(carrier)) {
        this.#contrast.budget.spend(1);
        const found = await this.#searchFor(principal, region, carrier, report);
        if (found === "found") return found;
        if (found === "unsure") outcome = found;
      }
    }
    return outcome;
  }

  readonly #personal = remembering(({ regions }: Carrier): readonly NameSet[] => {
    // A validator may let a group in to names that have no placeholder.
    const gates = this.#contrast.after.side.listed(({ groups, allowed }) => (allowed ? groups : []));
    return regions.all.filter(({ placeholders }) => placeholders.length > 0 || gates.length > 0);
  });
}

type OnFound = (name: Name, trial: Trial, asker: Asker) => Promise<void>;
/** The principals who have a value for any of these placeholders, which are joined by commas. */
type Holders = (placeholders: string) => readonly Principal[];

function suchAs(what: string, example: string): string {
  return example ? `${what}, such as ${example}` : what;
}

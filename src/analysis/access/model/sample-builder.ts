// Builds a whole request that a policy signs around some given names, or proves that there is none.

import type { Budget } from "../../../base/index.ts";
import { parseAddress } from "../../../names/index.ts";
import { AttributeOid } from "../../../x509/index.ts";
import { parseSubject } from "../../advice/index.ts";
import {
  ADD_CN_FIXUP,
  type Binding,
  type Circumstance,
  CN_PLACES,
  COPY_CN_FIXUP,
  candidateNames,
  EVERYWHERE,
  entriesNear,
  hasNoName,
  type NameQuery,
  type Place,
  placeOfCommonName,
  placesOfAttribute,
  SAN_PLACES,
  textOf,
  type ValuesOf,
} from "../rules/index.ts";
import type { KnownCaller } from "./callers.ts";
import { MAIL_USAGES } from "./option-choices.ts";
import type { PolicyModel } from "./policy-model.ts";
import { type CsrOptions, EXAMPLE_OID, type Name, type Sample } from "./sample.ts";

export interface Wish {
  readonly names?: readonly Name[];
  readonly options?: CsrOptions | undefined;
  readonly request?: Partial<Pick<Sample, "ip" | "validHours">> | undefined;
  /** The places in which the sample may have no name. */
  readonly without?: readonly Place[] | undefined;
}

/** A request that the built-in validators pass, and its caller, who has the values that the names need. */
export interface Built {
  readonly sample: Sample;
  readonly caller: KnownCaller;
}

const MAX_CANDIDATES = 6;
const MAX_TRIES = 60;
const STEPS_PER_VERDICT = 50;

export function* firstOf<Item>(items: Iterable<Item>, count: number): Generator<Item> {
  let left = count;
  for (const item of items) {
    yield item;
    if (--left === 0) return;
  }
}

export class SampleBuilder {
  readonly model: PolicyModel;
  readonly #budget: Budget;

  constructor(model: PolicyModel, budget: Budget) {
    this.model = model;
    this.#budget = budget;
  }

  query(place: Place, values: ValuesOf, circumstances: readonly Circumstance[]): NameQuery {
    const rules = this.model.rulesIn(place).filter((rule) => rule.appliesIn(circumstances));
    return { place, rules, values, budget: this.#budget };
  }

  /** The circumstances that hold for every request of a caller with these options, and with no name in `without`. */
  circumstances(values: ValuesOf, { options = this.model.plainOptions(), without = [] }: Wish = {}): Circumstance[] {
    const isForMail = options?.extKeyUsage.some((oid) => MAIL_USAGES.includes(oid));
    const lacks = (place: Place): boolean =>
      without.includes(place) || hasNoName(EVERYWHERE, this.query(place, values, []));
    const copiesCn = COPY_CN_FIXUP in this.model.policy.parts.fixups;
    const hasNoDnsSan = this.model.issuer?.limits && lacks("dns") && (!copiesCn || lacks("cn-host"));
    return [...(isForMail ? (["for mail"] as const) : []), ...(hasNoDnsSan ? (["no DNS SAN"] as const) : [])];
  }

  /** The callers of this kind who have the values that a name needs under every allow rule. */
  *callersFor(
    caller: KnownCaller,
    { place, word }: Name,
    circumstances: readonly Circumstance[],
  ): Generator<KnownCaller> {
    const ways = this.query(place, caller.values, circumstances)
      .rules.filter(({ kind }) => kind === "allow")
      .map((rule): Binding[][] => {
        const entries = entriesNear(rule, place, word, this.#budget).filter((entry) =>
          entry.atMost(caller.values).has(word),
        );
        const needsNothing = entries.some(
          (entry) => entry.placeholders.length === 0 || entry.atLeast(caller.values).has(word),
        );
        return needsNothing ? [[]] : entries.flatMap((entry) => entry.bindings?.(textOf(place, word)) ?? []);
      });
    const budget = this.#budget;
    function* meeting(each: KnownCaller | undefined, index: number): Generator<KnownCaller> {
      budget.spend(1);
      if (each && index === ways.length) yield each;
      else if (each) for (const way of ways[index] ?? []) yield* meeting(each.having(way), index + 1);
    }
    yield* meeting(caller, 0);
  }

  /** Each of these lists of places needs a name in one of its places. */
  #needs(): (readonly Place[])[] {
    const { model } = this;
    const listed = model.policy.parametersOf("subject")?.allowed ?? { ...AttributeOid, [EXAMPLE_OID]: EXAMPLE_OID };
    const subjectPlaces = Object.keys(listed).flatMap(placesOfAttribute);
    return [
      ...model.requiredAttributes.map(placesOfAttribute),
      ...(model.issuesCas ? [subjectPlaces] : []),
      model.has("common_name") ? [...SAN_PLACES, ...CN_PLACES] : [...SAN_PLACES, ...subjectPlaces],
    ];
  }

  /** Names for one of the places, each with a caller who may have it. A CN first tries to repeat a DNS SAN. */
  *#choices(places: readonly Place[], built: Built, circumstances: readonly Circumstance[]): Generator<Built> {
    const { sample, caller } = built;
    const hosts = sample.names.filter(({ place }) => place === "dns").map(({ word }) => word);
    for (const place of places) {
      const query = this.query(place, caller.values, circumstances);
      const found = firstOf(candidateNames(EVERYWHERE, query), MAX_CANDIDATES);
      for (const words of [place === "cn-host" ? hosts : [], found]) {
        for (const word of words) {
          for (const each of firstOf(this.callersFor(caller, { place, word }, circumstances), 2))
            yield { sample: { ...sample, names: [...sample.names, { place, word }] }, caller: each };
        }
      }
    }
  }

  /** Each way to start a subject that a CA with constraints on directory names permits. */
  #directories(): Name[][] {
    const subtrees = (this.model.issuer?.limits ?? []).flatMap(({ permitted = [] }) => permitted);
    return subtrees
      .filter(({ type, value }) => type === "directoryName" && /^\w+=/.test(value))
      .map(({ value }) =>
        parseSubject(value)
          .filter(({ type }) => type in AttributeOid)
          .map(({ type, value: word }) => ({
            place: type === "CN" ? placeOfCommonName(word) : (`subject.${type}` as const),
            word,
          })),
      );
  }

  /**
   * "impossible" is a proof that the policy signs no such request for this caller, whatever the given names are.
   * "not found" proves nothing.
   */
  build(caller: KnownCaller, wish: Wish = {}): Built | "impossible" | "not found" {
    const { model } = this;
    const { names = [], options = model.plainOptions(), without = [] } = wish;
    if (!options || model.plainSource() === undefined) return "impossible";
    const circumstances = this.circumstances(caller.values, wish);
    const allowed = (places: readonly Place[]): Place[] => places.filter((place) => !without.includes(place));
    const has = (some: readonly Name[], places: readonly Place[]): boolean =>
      some.some(({ place }) => places.includes(place));
    const needs = this.#needs()
      .filter((places) => !has(names, places))
      .map(allowed);
    const isEmpty = (place: Place): boolean => hasNoName(EVERYWHERE, this.query(place, caller.values, circumstances));
    if (needs.some((places) => places.every(isEmpty))) return "impossible";
    let tries = MAX_TRIES;
    const complete = (built: Built, open: readonly (readonly Place[])[]): Built | undefined => {
      const [places, ...rest] = open.filter((each) => !has(built.sample.names, each));
      if (tries-- <= 0) return undefined;
      if (places) {
        for (const choice of this.#choices(places, built, circumstances)) {
          const done = complete(choice, rest);
          if (done || tries <= 0) return done;
        }
        return undefined;
      }
      this.#budget.spend(STEPS_PER_VERDICT);
      const faults = model.faults(built.sample, built.caller.sample);
      if (faults.length === 0) return built;
      // A CN of the CSR's own takes the place of the CN that a fixup would add.
      if (ADD_CN_FIXUP in model.policy.parts.fixups && !has(built.sample.names, CN_PLACES))
        return faults.every(({ field }) => field === "subject.CN") ? complete(built, [allowed(CN_PLACES)]) : undefined;
      // A DNS SAN takes a CN out of the reach of the CA's constraints.
      const needsDnsSan = faults.every(({ code, field }) => code === "name_constraint" && field === "subject.CN");
      return needsDnsSan && !has(built.sample.names, ["dns"]) ? complete(built, [allowed(["dns"])]) : undefined;
    };
    for (const start of [[], ...this.#directories()]) {
      const sample = { ...options, ip: model.plainSource(), ...wish.request, names: [...start, ...names] };
      const built = has(start, without) ? undefined : complete({ sample, caller }, needs);
      if (built) return built;
    }
    return "not found";
  }

  /** Whether the real validators refuse a name for itself, in any request and for any caller. */
  refusesAlone(name: Name): boolean {
    // Such a CN is judged in the place for addresses.
    if (name.place === "cn-text" && parseAddress(name.word)) return true;
    // The word of an address stands for all its spellings, and the validators would see only one.
    if (name.place === "cn-address") return false;
    return this.model
      .faultsOfName(name)
      .some(
        ({ validator, code }) =>
          validator === "blacklist_names" || validator === "standards_compliance" || code === "unreadable_uri",
      );
  }
}

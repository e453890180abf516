// Finds the rest of a request that an authority signs: a key, usages, a source, and any names that it requires.

import { type Budget, LIMITS, memoize } from "../../base/index.ts";
import { formatAddress, placeholderValues } from "../../names/index.ts";
import type { StepContext } from "../../policy/index.ts";
import type { Caller, Place } from "../../validator-api/index.ts";
import { ExtKeyUsageOid, KEY_USAGES } from "../../x509/index.ts";
import { parseSubject, TEST_KEYS, type TestKey } from "../advice/index.ts";
import { type Bindings, bindingsFinder } from "./bindings.ts";
import { edgesOf, type Values } from "./entry-shapes.ts";
import { FIRST_ROUND, type Principal } from "./principals.ts";
import { Regions } from "./regions.ts";
import { type Filling, instancesOf } from "./shapes.ts";
import { type Fault, isAboutName, type Side, VERDICT_STEPS } from "./side.ts";
import { type Frame, isPossible, isSan, type Name, type Trial, USUAL_FRAME, withSmallExponent } from "./trial.ts";

const NAME_PLACES: readonly Place[] = ["dns", "subject.CN", "uri", "email", "ip", "upn"];
const PLAIN: Omit<Filling, "letter"> = { depth: 0, suspectText: [], mindsCase: false };

export function valuesOf(caller: Caller): Values {
  return (placeholder) => placeholderValues(placeholder, caller);
}

/** The kinds of key that a test can make, and the smallest of each type that these authorities allow. */
export function keysFor(sides: readonly Side[]): Frame["key"][] {
  const least = sides.flatMap((side) => side.listed(({ keySizes = {} }) => Object.entries(keySizes)));
  // Only whole bytes are supported, from 1024 bits.
  const sized = least
    .filter(([type]) => type === "RSA" || type === "DSA")
    .map(([type, size]) => ({ type: type as "RSA" | "DSA", bits: Math.max(1024, Math.ceil(size / 8) * 8) }))
    .filter(({ type, bits }) => bits <= (type === "RSA" ? LIMITS.rsaBits : LIMITS.dsaBits))
    .map((key) => ({ ...key, name: `${key.type} ${key.bits}` }));
  return [
    ...(Object.keys(TEST_KEYS) as TestKey[]),
    ...sized,
    ...sized.filter(({ type }) => type === "RSA").map(withSmallExponent),
  ];
}

export function extKeyUsagesFor(sides: readonly Side[]): string[] {
  const listed = sides.flatMap((side) => [
    ...side.listed(({ extKeyUsages }) => extKeyUsages),
    ...(side.issuer?.limits?.flatMap(({ ext_key_usage }) => ext_key_usage ?? []) ?? []),
  ]);
  return [...new Set([...Object.values(ExtKeyUsageOid), ...listed])];
}

export class Completer {
  readonly side: Side;
  readonly regionsIn: (place: Place) => Regions;
  readonly bindingsFor: (name: Name) => Bindings[];
  /** The places of the attributes that a subject must hold. */
  readonly required: readonly Place[];
  readonly addresses: readonly string[];
  readonly #budget: Budget;
  readonly #firstNames = new Map<string, Promise<Name | undefined>>();
  #frames: Promise<Frame[]> | undefined;

  constructor(side: Side, budget: Budget) {
    this.side = side;
    this.regionsIn = memoize((place: Place) => new Regions(side, place, budget));
    this.bindingsFor = bindingsFinder(side);
    this.required = [...new Set(side.listed(({ required }) => required))].map((type): Place => `subject.${type}`);
    this.addresses = edgesOf(side.networks);
    this.#budget = budget;
  }

  faults(trial: Trial, caller: Caller | undefined, onMatch?: StepContext["onMatch"]): Promise<Fault[]> {
    this.#budget.spend(VERDICT_STEPS);
    return this.side.faults(trial, caller, onMatch);
  }

  async #fits(frame: Frame, fields: RegExp): Promise<boolean> {
    const faults = await this.faults({ ...frame, names: [{ place: "subject.CN", value: "a" }] }, undefined);
    return !faults.some(({ field = "" }) => fields.test(field));
  }

  async #firstFitting(frames: readonly Frame[], fields: RegExp): Promise<Frame | undefined> {
    for (const frame of frames) if (await this.#fits(frame, fields)) return frame;
    return undefined;
  }

  /** One for each key that is allowed, the plainest first. */
  frames(): Promise<Frame[]> {
    this.#frames ??= this.#findFrames();
    return this.#frames;
  }

  async #findFrames(): Promise<Frame[]> {
    const sources = [
      USUAL_FRAME.ip,
      ...this.side.listed(({ sources }) => sources).map(({ address }) => formatAddress(address)),
    ];
    const from = await this.#firstFitting(
      sources.map((ip) => ({ ...USUAL_FRAME, ip })),
      /^connection/,
    );
    const usages = [[], ...extKeyUsagesFor([this.side]).map((oid) => [oid])];
    const base =
      from &&
      (await this.#firstFitting(
        usages.map((extKeyUsage) => ({ ...from, extKeyUsage })),
        /^extKeyUsage/,
      ));
    const frames: Frame[] = [];
    for (const key of base ? keysFor([this.side]) : []) {
      const options = [false, true].flatMap((isCa) =>
        [[], ...KEY_USAGES.map((usage) => [usage])].map((keyUsage) => ({ ...(base as Frame), key, isCa, keyUsage })),
      );
      const frame = await this.#firstFitting(options, /^(?:publicKey|keyUsage|basicConstraints|extensions)/);
      if (frame) frames.push(frame);
    }
    return frames;
  }

  /** Some name that this caller may have there. */
  firstName(place: Place, caller: Caller): Promise<Name | undefined> {
    const key = `${place} ${JSON.stringify(caller)}`;
    const name = this.#firstNames.get(key) ?? this.#findName(place, caller);
    this.#firstNames.set(key, name);
    return name;
  }

  *#instances(place: Place, values: Values): Generator<string> {
    for (const region of this.regionsIn(place).all) {
      this.#budget.spend(1);
      for (const shape of region.shapes(values)) {
        for (const letter of ["q", "z"]) yield* instancesOf(shape, { ...PLAIN, letter }).slice(0, 3);
      }
    }
    if (place === "ip" || place === "subject.CN") yield* this.addresses;
  }

  async #findName(place: Place, caller: Caller): Promise<Name | undefined> {
    for (const value of this.#instances(place, valuesOf(caller))) {
      const name = { place, value };
      if (isPossible(name) && !(await this.faults({ ...USUAL_FRAME, names: [name] }, caller)).some(isAboutName))
        return name;
    }
    return undefined;
  }

  /** The attributes that a CA's constraints on directory names want a subject to start with. */
  get #prefixes(): Name[][] {
    const permitted = this.side.subtrees("permitted").filter(({ type }) => type === "directoryName");
    return [
      [],
      ...permitted.map(({ value }) =>
        parseSubject(value).map(({ type, value }): Name => ({ place: `subject.${type}`, value })),
      ),
    ];
  }

  /** A request with these names, and this in its frame, that the built-in validators pass. */
  async complete(names: readonly Name[], caller: Caller, given: Partial<Frame> = {}): Promise<Trial | undefined> {
    const frames = await this.frames();
    const changesKey = given.key !== undefined || given.keyUsage !== undefined;
    for (const prefix of this.#prefixes) {
      const whole = [
        ...prefix.filter((each) => !names.some(({ place, value }) => place === each.place && value === each.value)),
      ];
      for (const place of this.required.filter(
        (place) => ![...prefix, ...names].some((name) => name.place === place),
      )) {
        const name = await this.firstName(place, caller);
        if (!name) return undefined;
        whole.push(name);
      }
      for (const frame of changesKey ? frames : frames.slice(0, 1)) {
        const trial = await this.#passing({ ...frame, ...given, names: [...whole, ...names] }, caller);
        if (trial) return trial;
      }
    }
    return undefined;
  }

  /** The trial, or the trial with a further name where one name alone is refused for what it lacks. */
  async #passing(trial: Trial, caller: Caller): Promise<Trial | undefined> {
    const faults = await this.faults(trial, caller);
    if (faults.length === 0) return trial;
    if (!faults.every(({ code }) => ["no_name", "missing_common_name", "name_constraint"].includes(code)))
      return undefined;
    for (const place of NAME_PLACES) {
      const name = await this.firstName(place, caller);
      const fuller = name && { ...trial, names: [...trial.names, name] };
      if (fuller && (await this.faults(fuller, caller)).length === 0) return fuller;
    }
    return undefined;
  }

  /** Whether the caller is refused whatever it asks. */
  async isShutOut(caller: Caller): Promise<boolean> {
    return (await this.faults({ ...USUAL_FRAME, names: [] }, caller)).some(({ field }) => field === "caller");
  }

  /** A request in each place where the caller can have a name. */
  async *baselines(caller: Caller): AsyncGenerator<Trial> {
    if (await this.isShutOut(caller)) return;
    const attributes = this.side
      .listed(({ allowed = {} }) => Object.keys(allowed) as Place[])
      .filter((place) => !isSan(place));
    for (const place of new Set<Place>([...NAME_PLACES, ...attributes, "subject.O"])) {
      const name = await this.firstName(place, caller);
      const trial = name && (await this.complete([name], caller));
      if (trial) yield trial;
    }
  }

  /** The values with which it can get some certificate. A token may need ones that two lists both allow. */
  async usableBindings({ token, caller }: Principal): Promise<Bindings | undefined> {
    const canGet = async (bindings: Bindings): Promise<boolean> => {
      const bound = caller(FIRST_ROUND, bindings);
      return Boolean(bound && (await this.baseline(bound)));
    };
    if (await canGet([])) return [];
    for (const place of token ? new Set([...NAME_PLACES, ...this.required]) : []) {
      for (const value of this.#instances(place, () => undefined)) {
        for (const bindings of this.bindingsFor({ place, value }).slice(1)) if (await canGet(bindings)) return bindings;
      }
    }
    return undefined;
  }

  async baseline(caller: Caller): Promise<Trial | undefined> {
    return (await this.baselines(caller).next()).value ?? undefined;
  }
}

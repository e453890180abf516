// Gains in who may ask, from where, for how long, and in what a subject must hold.

import { countOf } from "../../../base/index.ts";
import {
  type Built,
  findWitness,
  type Name,
  type NameQuestion,
  type SampleBuilder,
  showName,
  type Wish,
} from "../model/index.ts";
import {
  ADD_CN_FIXUP,
  ANY_CALLER,
  addressText,
  attributeOf,
  CN_PLACES,
  COPY_CN_FIXUP,
  EVERYWHERE,
  hasNoName,
  type Place,
  placesOfAttribute,
  prefixOf,
  RangeSet,
  SAN_PLACES,
  type ValuesOf,
  within,
  wordsIn,
} from "../rules/index.ts";
import type { CallerPair } from "./caller-pairs.ts";
import { type Comparison, type Evidence, NO_EXAMPLE } from "./comparison.ts";

export async function findNewCallers(comparison: Comparison): Promise<void> {
  const topic = "certificates for new callers";
  for (const pair of comparison.newCallers) {
    await comparison.attempt(topic, topic, async () => {
      const built = comparison.builder.build(pair.after);
      if (built === "impossible") return;
      const evidence = built === "not found" ? undefined : await comparison.confirm(pair, built, () => true);
      const names =
        typeof built === "object" && evidence ? `, such as for ${built.sample.names.map(showName).join(", ")}` : "";
      const what = (who: string): string => `certificates for ${who}${names}`;
      comparison.gains.addFor(pair, topic, { right: "sign", what, ...(evidence ?? { doubt: NO_EXAMPLE }) });
    });
  }
}

/** An address in a range, and its second address if it has one, since the first is the network's own. */
function addressIn(prefix: string): string {
  const length = prefix.startsWith("4") ? 33 : 129;
  return addressText(prefix.length < length ? `${prefix.padEnd(length - 1, "0")}1` : prefix);
}

const DOCUMENTATION_RANGE = "4110000000000000000000010";

export async function findSourceGains(comparison: Comparison): Promise<void> {
  const [earlier, later] = [comparison.before.sources, comparison.after.sources];
  if (!earlier) return;
  const ranges = new RangeSet(earlier);
  const settle = (from: string, ip: string | undefined): Promise<void> =>
    comparison.settle(`requests from ${from}`, [{ request: { ip } }], ({ validator }) => validator === "source_cidrs");
  if (!later) {
    const gap = ranges.gapIn(DOCUMENTATION_RANGE) ?? ranges.gapIn("4") ?? ranges.gapIn("6");
    await (gap ? settle("anywhere", addressIn(gap)) : settle("an address that is not known", undefined));
  }
  for (const network of later ?? []) {
    const gap = ranges.gapIn(prefixOf(network));
    if (gap) await settle(network.entry, addressIn(gap));
  }
}

export async function findValidityGain(comparison: Comparison): Promise<void> {
  const [earlier, validHours] = [comparison.before.authority.validHours, comparison.after.authority.validHours];
  if (validHours <= earlier) return;
  const what = `a validity of over ${countOf(earlier, "hour")}, up to ${validHours}`;
  await comparison.settle(what, [{ request: { validHours } }], ({ code }) => code === "validity_too_long");
}

/** Names in one place. If `asCn` is set, they are DNS SANs that are also allowed as a CN in that other place. */
interface Wanted {
  readonly place: Place;
  readonly asCn?: Place;
  readonly wish?: Wish;
}

function searchFor(
  builder: SampleBuilder,
  { place, asCn, wish = {} }: Wanted,
  values: ValuesOf,
): Omit<NameQuestion<Evidence>, "caller" | "accept"> {
  const circumstances = builder.circumstances(values);
  const query = builder.query(place, values, circumstances);
  const cnRules = asCn ? builder.query(asCn, values, circumstances).rules : [];
  const region = asCn ? within(EVERYWHERE, wordsIn(asCn)) : EVERYWHERE;
  return { region, query: { ...query, rules: [...query.rules, ...cnRules] }, circumstances, wish };
}

/** Records a gain that comes with any of some names, unless no caller can have such a name. */
async function settleWithName(
  comparison: Comparison,
  what: string,
  wanted: readonly Wanted[],
  accept: (pair: CallerPair, built: Built, name: Name) => Promise<Evidence | undefined> | undefined,
): Promise<void> {
  const { builder, gains } = comparison;
  if (comparison.keptCallers.length === 0) return;
  await comparison.attempt(what, what, async () => {
    // What no caller at all can have is ruled out once, and not again for each caller.
    const possible = wanted.filter((each) => {
      const { region, query } = searchFor(builder, each, ANY_CALLER);
      return !hasNoName(region, query);
    });
    for (const pair of comparison.keptCallers) {
      for (const each of possible) {
        const answer = await findWitness(builder, {
          ...searchFor(builder, each, pair.after.values),
          caller: pair.after,
          accept: (built, name) => accept(pair, built, name),
        });
        if (answer !== "none") comparison.record(what, what, answer === "unknown" ? { doubt: NO_EXAMPLE } : answer);
        if (gains.isCertain(what)) return;
      }
    }
  });
}

export async function findSubjectGains(comparison: Comparison): Promise<void> {
  const { before, after } = comparison;
  const isMissing = ({ code }: { code: string }): boolean =>
    code === "attribute_required" || code === "missing_common_name";
  for (const type of before.requiredAttributes.filter((each) => !after.requiredAttributes.includes(each))) {
    const without = placesOfAttribute(type);
    // A fixup may make a CN of a DNS SAN, so a CSR with neither is tried too.
    await comparison.settle(`a subject with no ${type}`, [{ without }, { without: [...without, "dns"] }], isMissing);
  }
  if (before.has("common_name") && !after.has("common_name"))
    await comparison.settle(
      "a CSR with neither a CN nor a SAN",
      [{ without: [...CN_PLACES, ...SAN_PLACES] }],
      isMissing,
    );
  if (!before.allowsSeveralCns && after.allowsSeveralCns) {
    const anyCn = CN_PLACES.map((place) => ({ place }));
    await settleWithName(comparison, "a subject with several CNs", anyCn, (pair, { sample, caller }, name) => {
      const twice = { sample: { ...sample, names: [...sample.names, name] }, caller };
      return comparison.confirm(pair, twice, ({ code }) => code === "several_common_names");
    });
  }
}

/** The fixup that makes a CN of a DNS SAN adds something only if one name is allowed in both places. */
function findAddedCn(comparison: Comparison, what: string): Promise<void> {
  const wanted = (["cn-host", "cn-text"] as const).map((asCn) => ({ place: "dns" as const, asCn }));
  return settleWithName(comparison, what, wanted, (pair, { sample: whole, caller }) => {
    const sample = { ...whole, names: whole.names.filter(({ place }) => attributeOf(place) !== "CN") };
    const isSigned = comparison.after.faults(sample, caller.sample).length === 0;
    return isSigned ? comparison.signed(pair, { sample, caller }) : undefined;
  });
}

/** Without that fixup, a DNS SAN can be signed that no rule for the CN has seen. */
function findMissingCn(comparison: Comparison): Promise<void> {
  const wanted = [{ place: "dns" as const, wish: { without: CN_PLACES } }];
  return settleWithName(comparison, "certificates with a DNS SAN and no CN", wanted, (pair, built) =>
    comparison.signed(pair, built),
  );
}

/** A fixup that both policies have gives both the same CSR. One that only one has changes what is validated and signed. */
export async function findFixupGains(comparison: Comparison): Promise<void> {
  const [earlier, later] = [comparison.before.policy.parts.fixups, comparison.after.policy.parts.fixups];
  for (const [name, { description }] of Object.entries({ ...earlier, ...later })) {
    if (name in earlier === name in later) continue;
    if (name === ADD_CN_FIXUP) {
      await (name in later
        ? findAddedCn(comparison, `what the fixup ${name} adds. ${description}`)
        : findMissingCn(comparison));
    } else if (name !== COPY_CN_FIXUP) {
      comparison.record(name, `what is signed ${name in later ? "with" : "without"} the fixup ${name}`, {
        doubt: "the effect of that fixup is not compared",
      });
    } else if (name in later) {
      // What the earlier policy refused in a copied CN is among its rules for names, so a removal needs nothing here.
      await settleWithName(
        comparison,
        `what the fixup ${name} adds. ${description}`,
        [{ place: "cn-host" }, { place: "cn-address" }],
        (pair, built) => comparison.signed(pair, built),
      );
    }
  }
}

// Gains in who may ask, from where, for how long, and in what a subject must hold.

import { countOf } from "../../../base/index.ts";
import { type Built, findWitness, type Name, showName } from "../model/index.ts";
import {
  ADD_CN_FIXUP,
  addressText,
  CN_PLACES,
  COPY_CN_FIXUP,
  EVERYWHERE,
  type Place,
  placesOfAttribute,
  prefixOf,
  RangeSet,
  SAN_PLACES,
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

/** Records a gain that comes with any name in some places, unless no caller can have a name there. */
async function settleWithName(
  comparison: Comparison,
  what: string,
  places: readonly Place[],
  accept: (pair: CallerPair, built: Built, name: Name) => Promise<Evidence | undefined>,
): Promise<void> {
  const { builder, gains } = comparison;
  await comparison.attempt(what, what, async () => {
    for (const pair of comparison.keptCallers) {
      const circumstances = builder.circumstances(pair.after.values);
      for (const place of places) {
        const answer = await findWitness(builder, {
          region: EVERYWHERE,
          query: builder.query(place, pair.after.values, circumstances),
          caller: pair.after,
          circumstances,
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
  for (const type of before.requiredAttributes.filter((each) => !after.requiredAttributes.includes(each)))
    await comparison.settle(`a subject with no ${type}`, [{ without: placesOfAttribute(type) }], isMissing);
  if (before.has("common_name") && !after.has("common_name"))
    await comparison.settle(
      "a CSR with neither a CN nor a SAN",
      [{ without: [...CN_PLACES, ...SAN_PLACES] }],
      isMissing,
    );
  if (!before.allowsSeveralCns && after.allowsSeveralCns) {
    await settleWithName(comparison, "a subject with several CNs", CN_PLACES, (pair, { sample, caller }, name) => {
      const twice = { sample: { ...sample, names: [...sample.names, name] }, caller };
      return comparison.confirm(pair, twice, ({ code }) => code === "several_common_names");
    });
  }
}

/** A fixup that both policies have gives both the same CSR. One that only one has changes what is validated and signed. */
export async function findFixupGains(comparison: Comparison): Promise<void> {
  const [earlier, later] = [comparison.before.policy.parts.fixups, comparison.after.policy.parts.fixups];
  for (const [name, { description }] of Object.entries({ ...earlier, ...later })) {
    if (name in earlier === name in later) continue;
    if (name === ADD_CN_FIXUP) {
      // The fixup applies only to a CSR with a DNS SAN and no CN, which a policy that requires a CN refuses without it.
      if (name in earlier && comparison.after.requiredAttributes.includes("CN")) continue;
      const what =
        name in later ? `what the fixup ${name} adds. ${description}` : "certificates with a DNS SAN and no CN";
      await settleWithName(comparison, what, ["dns"], (pair, built) => comparison.signed(pair, built));
    } else if (name !== COPY_CN_FIXUP) {
      comparison.record(name, `what is signed ${name in later ? "with" : "without"} the fixup ${name}`, {
        doubt: "the effect of that fixup is not compared",
      });
    } else if (name in later) {
      // What the earlier policy refused in a copied CN is among its rules for names, so a removal needs nothing here.
      await settleWithName(
        comparison,
        `what the fixup ${name} adds. ${description}`,
        ["cn-host", "cn-address"],
        (pair, built) => comparison.signed(pair, built),
      );
    }
  }
}

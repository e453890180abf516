// Who can get a name. A caller is left out only on a proof. One who is neither proved out nor confirmed has a caveat.

import type { Budget } from "../../../base/index.ts";
import { constraintFindings } from "../../../issue/index.ts";
import { type SampleName, syntheticCsrWithSans } from "../../advice/index.ts";
import {
  type AnalysisInput,
  budgetFor,
  findWitness,
  type KnownCaller,
  ListedCaller,
  listedCallers,
  PolicyModel,
  SampleBuilder,
  type TokenCaller,
  tokenCallers,
  whyUnfinished,
} from "../model/index.ts";
import {
  candidateNames,
  hasNoName,
  type NameEntry,
  type NameQuery,
  type NameRule,
  type Region,
  textOf,
  within,
} from "../rules/index.ts";
import { indirectSpellings, type Spelling, spellingsOf } from "./spellings.ts";

export interface Grant {
  readonly authority: string;
  /** A static user, or else `method` and `condition`. */
  readonly user?: string;
  readonly method?: string;
  readonly condition?: string;
  /** The ranges that the request must come from. Absent if it may come from anywhere. */
  readonly sources?: readonly string[];
  /** Custom validators, which may yet refuse. */
  readonly unless?: readonly string[];
  /** What else must hold, where the grant could not be confirmed as it is stated. */
  readonly caveat?: string;
  /** For an indirect grant, the certificate that is good for the name. */
  readonly via?: string;
}

export interface Grants {
  readonly grants: Grant[];
  /** Those who can get a wildcard that covers the name, an email in the subject, or a CA that can sign the name. */
  readonly indirect: Grant[];
}

interface Holder {
  readonly caller: KnownCaller;
  readonly caveat?: string | undefined;
}

const UNCONFIRMED = "if a CSR with the name can meet the rest of the policy, which was neither shown nor ruled out";

/** The tokens of a kind that have just the values that a name needs, for each choice of one entry from every allow rule. */
function* tokensFor(
  caller: TokenCaller,
  region: Region,
  query: NameQuery,
  rules: readonly NameRule[],
  chosen: readonly NameEntry[] = [],
): Generator<KnownCaller> {
  const [rule, ...others] = rules;
  if (hasNoName(region, query)) return;
  if (rule) {
    for (const entry of rule.index.related(region.key))
      yield* tokensFor(caller, within(region, entry.atMost(caller.values), entry.key), query, others, [
        ...chosen,
        entry,
      ]);
    return;
  }
  const [word = ""] = candidateNames(region, query);
  let callers: KnownCaller[] = [caller];
  for (const entry of chosen.filter(({ placeholders }) => placeholders.length > 0)) {
    const ways = entry.atLeast(caller.values).has(word) ? [[]] : (entry.bindings?.(textOf(query.place, word)) ?? []);
    query.budget.spend(callers.length * ways.length);
    // An address has other spellings, which may fit where this one does not.
    if (ways.length > 0 || query.place !== "cn-address")
      callers = callers.flatMap((each) => ways.flatMap((way) => each.having(way) ?? []));
  }
  yield* callers;
}

function caveatFor(stated: KnownCaller, needed: KnownCaller): string | undefined {
  if (stated instanceof ListedCaller || needed instanceof ListedCaller) return undefined;
  const more = needed.conditions.filter((condition) => !stated.conditions.includes(condition));
  return more.length > 0
    ? `if the token also has values for the rest of the subject, such as ${more.join(" and ")}`
    : undefined;
}

async function holdersOf(builder: SampleBuilder, kind: KnownCaller, { place, region }: Spelling): Promise<Holder[]> {
  const circumstances = builder.circumstances(kind.values);
  const query = builder.query(place, kind.values, circumstances);
  const allowing = query.rules.filter((rule) => rule.kind === "allow");
  const holders: Holder[] = [];
  for (const caller of kind instanceof ListedCaller ? [kind] : tokensFor(kind, region, query, allowing)) {
    const answer = await findWitness(builder, {
      region,
      query: { ...query, values: caller.values },
      caller,
      circumstances,
      accept: (built) => ({ caller, caveat: caveatFor(caller, built.caller) }),
    });
    if (answer !== "none") holders.push(answer === "unknown" ? { caller, caveat: UNCONFIRMED } : answer);
  }
  return holders;
}

function conditionsOf({ caller }: Holder): string[] {
  return caller instanceof ListedCaller ? [] : caller.conditions;
}

function groupOf({ caller }: Holder): string {
  return caller instanceof ListedCaller ? `user ${caller.name}` : `method ${caller.method.name}`;
}

/** Leaves out each holder who is already among `listed`, or among the others under a weaker condition. */
function withoutRepeats(holders: readonly Holder[], listed: readonly Holder[]): Holder[] {
  const kept = new Map<string, Holder[]>();
  const keep = (holder: Holder): boolean => {
    const group = kept.get(groupOf(holder)) ?? [];
    const conditions = conditionsOf(holder);
    const isImplied = (other: Holder): boolean =>
      (!other.caveat || holder.caveat !== undefined) && conditionsOf(other).every((part) => conditions.includes(part));
    if (group.some(isImplied)) return false;
    kept.set(groupOf(holder), [...group, holder]);
    return true;
  };
  listed.forEach(keep);
  const rank = (holder: Holder): number => 2 * conditionsOf(holder).length + Number(holder.caveat !== undefined);
  return holders.toSorted((one, other) => rank(one) - rank(other)).filter(keep);
}

function grantOf({ authority, sources, customSteps }: PolicyModel, { caller, caveat }: Holder): Grant {
  const who =
    caller instanceof ListedCaller
      ? { user: caller.name }
      : {
          method: caller.method.name,
          condition: caller.conditions.join(" and ") || "any token that the method accepts",
        };
  return {
    authority: authority.name,
    ...who,
    ...(sources && { sources: sources.map(({ entry }) => entry) }),
    ...(customSteps.length > 0 && { unless: customSteps.map(({ name }) => name) }),
    ...(caveat && { caveat }),
  };
}

/** Runs a search for one caller. If the search cannot finish, the caller is listed, with the reason as the caveat. */
async function orListed(caller: KnownCaller, search: () => Promise<Holder[]> | Holder[]): Promise<Holder[]> {
  try {
    return await search();
  } catch (error) {
    return [{ caller, caveat: `if the policy allows it, which is undecided (${whyUnfinished(error)})` }];
  }
}

/** Whether the CA's chain lets a subordinate CA sign the name. */
function isWithinConstraints({ issuer }: PolicyModel, name: SampleName): boolean {
  // Clients apply no constraint to a CN beside a DNS SAN.
  return name.type === "cn" || constraintFindings(syntheticCsrWithSans([name]), issuer?.limits ?? []).length === 0;
}

async function addGrants(model: PolicyModel, name: SampleName, budget: Budget, found: Grants): Promise<void> {
  const { authority, gate, overAcme } = model;
  const callers = [...listedCallers(authority, gate), ...tokenCallers(authority, gate, budget)];
  const builder = new SampleBuilder(model, budget);
  const acmeBuilder = overAcme && new SampleBuilder(overAcme, budget);
  const holders = async (spellings: readonly Spelling[]): Promise<Holder[]> => {
    const all: Holder[] = [];
    for (const caller of callers) {
      for (const each of acmeBuilder && caller instanceof ListedCaller ? [builder, acmeBuilder] : [builder])
        for (const spelling of spellings)
          all.push(...(await orListed(caller, () => holdersOf(each, caller, spelling))));
    }
    return all;
  };
  const direct = withoutRepeats(await holders(spellingsOf(name)), []);
  const addIndirect = (via: string, some: readonly Holder[]): void => {
    for (const holder of withoutRepeats(some, direct)) found.indirect.push({ ...grantOf(model, holder), via });
  };
  for (const holder of direct) found.grants.push(grantOf(model, holder));
  for (const [via, spellings] of indirectSpellings(name)) addIndirect(via, await holders(spellings));
  if (!model.issuesCas || !isWithinConstraints(model, name)) return;
  const withAnyCsr = (caller: KnownCaller): Holder[] => {
    const built = builder.build(caller);
    return built === "impossible"
      ? []
      : [{ caller, caveat: built === "not found" ? UNCONFIRMED : caveatFor(caller, built.caller) }];
  };
  addIndirect(
    "a subordinate CA",
    (await Promise.all(callers.map((caller) => orListed(caller, () => withAnyCsr(caller))))).flat(),
  );
}

/** Throws a LimitError if the token methods have too many combinations of required claims to list. */
export async function whoCan({ config, chains }: AnalysisInput, name: SampleName, only?: string): Promise<Grants> {
  const found: Grants = { grants: [], indirect: [] };
  for (const authority of config.authorities.values()) {
    if (only !== undefined && authority.name !== only) continue;
    const model = new PolicyModel(authority, chains.get(authority.ca.name));
    await addGrants(model, name, budgetFor([model]), found);
  }
  return found;
}

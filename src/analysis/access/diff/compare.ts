// What NEW allows that OLD did not, and the reverse, from the two configs alone.
// A request is signed only if every part of it passes. So if each part of NEW lies within that part of OLD, for every
// caller whom NEW admits, then nothing is widened. Each part ends in a proof, a confirmed gain or a stated doubt.

import { LimitError, toHex } from "../../../base/index.ts";
import { type Authority, allNames, findByAnyName } from "../../../config/index.ts";
import type { CaChain } from "../../../issue/index.ts";
import type { Certificate } from "../../../x509/index.ts";
import { type AnalysisInput, budgetFor, ListedCaller, PolicyModel, whyUnfinished } from "../model/index.ts";
import { COPY_CN_FIXUP } from "../rules/index.ts";
import { callerPairs } from "./caller-pairs.ts";
import { Comparison } from "./comparison.ts";
import { settingGains } from "./config-keys.ts";
import { crlGains } from "./crl-gains.ts";
import { findCustomValidatorGains } from "./custom-validators.ts";
import { type Gain, Gains, type ListedGain, type Right } from "./gains.ts";
import { findNameGains } from "./name-gains.ts";
import { findOptionGains } from "./option-gains.ts";
import { findOtherRights } from "./other-rights.ts";
import {
  findFixupGains,
  findNewCallers,
  findSourceGains,
  findSubjectGains,
  findValidityGain,
} from "./request-gains.ts";

export interface PolicyChange {
  readonly authority: string;
  readonly right: Right;
  readonly message: string;
  /** A policy-test case without its `name` and `expect`, which one config signs and the other refuses. */
  readonly example?: object;
  /** Every caller that the change is about, where the message names callers. */
  readonly callers?: readonly string[];
  /** Set on a narrowing that could be neither confirmed nor ruled out. */
  readonly possible?: true;
}

/** If `widened` and `undecided` are both empty, NEW is proved to allow nothing that OLD did not. */
export interface PolicyDiff {
  readonly widened: PolicyChange[];
  readonly narrowed: PolicyChange[];
  readonly undecided: PolicyChange[];
}

/** One of the two versions of an authority. */
interface Version extends AnalysisInput {
  readonly authority: Authority;
  readonly model: PolicyModel;
}

function rootOf(chain: CaChain): Certificate {
  return chain.at(-1) as Certificate;
}

function caGain(before: Version, after: Version): Gain | undefined {
  const [earlier, later] = [before, after].map(({ chains, authority }) => chains.get(authority.ca.name));
  if (earlier && later) {
    const what = `certificates for whoever trusts "${rootOf(later).subject}", which has another key`;
    return toHex(rootOf(earlier).key.bytes) === toHex(rootOf(later).key.bytes) ? undefined : { right: "sign", what };
  }
  const sources = new Set([before, after].map(({ authority: { ca } }) => JSON.stringify([ca.cert, ca.cert_path])));
  if (!earlier && !later && sources.size === 1) return undefined;
  return {
    right: "sign",
    what: "certificates from another CA",
    doubt: "the CA's certificate cannot be read for both configs",
  };
}

/** A subordinate CA can sign whatever the chain above it permits, and no validator sees those certificates. */
function subordinateCaGain({ model: before }: Version, { model: after }: Version): Gain | undefined {
  const limitsOf = ({ issuer }: PolicyModel): string[] =>
    (issuer?.limits ?? []).map(({ ca: _, ...limits }) => JSON.stringify(limits));
  if (!after.issuesCas || limitsOf(before).every((limits) => limitsOf(after).includes(limits))) return undefined;
  return {
    right: "sign",
    what: "subordinate CAs that can sign more",
    doubt: "the limits of the chain above them changed",
  };
}

/** Each authority counts its own quota, so a former name that becomes an authority of its own brings a second quota. */
function splitQuotaGain(before: Version, after: Version): Gain | undefined {
  const { quota, name } = before.authority;
  if (quota === undefined || name === after.authority.name) return undefined;
  const heirs = [...after.config.authorities.values()].filter((each) => counterpartOf(each, before)?.name === name);
  if (heirs.length < 2 || heirs.reduce((sum, each) => sum + (each.quota ?? 0), 0) <= quota) return undefined;
  return {
    right: "sign",
    what: `a further quota for each caller, beside that of another successor of the authority ${name}`,
  };
}

async function findSigningGains(before: Version, after: Version, gains: Gains): Promise<void> {
  const models = [before.model, after.model] as const;
  const budget = budgetFor(models);
  const pairs = await callerPairs(before.authority, after.authority, after.model.gate, budget);
  const comparison = new Comparison(models, pairs, gains, budget);
  // The parts that take little work come first, so that they are done even if the names use up the budget.
  for (const find of [
    findValidityGain,
    findSourceGains,
    findNewCallers,
    findFixupGains,
    findSubjectGains,
    findNameGains,
    findOptionGains,
  ])
    await find(comparison);
  findCustomValidatorGains(comparison, (name) => [before.code.get(name), after.code.get(name)]);
  const [earlier, later] = [before.model.overAcme, after.model.overAcme];
  if (!earlier || !later || models.every(({ policy }) => COPY_CN_FIXUP in policy.parts.fixups)) return;
  // ACME copies the CN into the SANs under both policies, so a CN must meet further rules there.
  const users = pairs.filter((pair) => pair.after instanceof ListedCaller);
  await findNameGains(new Comparison([earlier, later], users, gains, budget, "ACME"));
}

async function gainsOf(before: Version, after: Version): Promise<ListedGain[]> {
  const gains = new Gains();
  const bounded = async (right: Right, find: () => Promise<void>): Promise<void> => {
    await find().catch((error: unknown) => {
      const doubt =
        error instanceof LimitError
          ? "the patterns and callers have too many combinations to try"
          : whyUnfinished(error);
      gains.add(`limit ${right}`, { right, what: "more than is listed here", doubt });
    });
  };
  await bounded("sign", () => findSigningGains(before, after, gains));
  for (const gain of [
    caGain(before, after) ?? [],
    subordinateCaGain(before, after) ?? [],
    settingGains(before, after),
    crlGains(before, after),
    splitQuotaGain(before, after) ?? [],
  ].flat())
    gains.add(String(gain.what), gain);
  await bounded("revoke", () => findOtherRights(before, after, gains, budgetFor([before.model, after.model])));
  return gains.list();
}

function changeOf(authority: string, verb: string, { right, what, doubt, example, callers }: ListedGain): PolicyChange {
  const message = doubt ? `Perhaps ${verb.toLowerCase()}: ${what} (${doubt})` : `${verb}: ${what}`;
  return { authority, right, message, ...(example && { example }), ...(callers && { callers }) };
}

/** The same authority in another config, where it may have another name. */
function counterpartOf(authority: Authority, { config }: AnalysisInput): Authority | undefined {
  return allNames(authority)
    .map((name) => findByAnyName(config.authorities, name))
    .find((found) => found !== undefined);
}

/** For each authority of `later`, what it allows that `earlier` does not. `unmatched` describes one that `earlier` lacks. */
async function gainsByAuthority(
  earlier: AnalysisInput,
  later: AnalysisInput,
  only: string | undefined,
  unmatched: string,
): Promise<[string, ListedGain][]> {
  const found: [string, ListedGain][] = [];
  for (const authority of later.config.authorities.values()) {
    const counterpart = counterpartOf(authority, earlier);
    if (only !== undefined && ![...allNames(authority), counterpart?.name].includes(only)) continue;
    if (!counterpart) {
      found.push([authority.name, { right: "sign", what: unmatched }]);
      continue;
    }
    // If only one CA can be read, its limits are taken for both, or they would all show as changes.
    const [earlierChain, laterChain] = [earlier.chains.get(counterpart.ca.name), later.chains.get(authority.ca.name)];
    const before = {
      ...earlier,
      authority: counterpart,
      model: new PolicyModel(counterpart, earlierChain ?? laterChain),
    };
    const after = { ...later, authority, model: new PolicyModel(authority, laterChain ?? earlierChain) };
    for (const gain of await gainsOf(before, after)) found.push([authority.name, gain]);
  }
  return found;
}

/** `only` is the one authority to compare. A narrowing is a gain of OLD over NEW. */
export async function comparePolicies(old: AnalysisInput, next: AnalysisInput, only?: string): Promise<PolicyDiff> {
  const diff: PolicyDiff = { widened: [], narrowed: [], undecided: [] };
  for (const [name, gain] of await gainsByAuthority(old, next, only, "all that this authority signs, since it is new"))
    (gain.doubt ? diff.undecided : diff.widened).push(changeOf(name, "Newly allowed", gain));
  for (const [name, gain] of await gainsByAuthority(
    next,
    old,
    only,
    "all that this authority signed, since it is gone",
  ))
    diff.narrowed.push({
      ...changeOf(name, "No longer allowed", gain),
      ...(gain.doubt && { possible: true as const }),
    });
  return diff;
}

import { type Budget, listOf } from "../../../base/index.ts";
import { claimsRead, identityProviders, usersNamed } from "../../../config/index.ts";
import { claimValues, readClaim } from "../../../names/index.ts";
import type { Caller } from "../../../validator-api/index.ts";
import {
  type Built,
  describeSample,
  type Fault,
  type KnownCaller,
  type PolicyModel,
  SampleBuilder,
  surelyPasses,
  TokenCaller,
  type Wish,
  whyUnfinished,
} from "../model/index.ts";
import type { CallerPair } from "./caller-pairs.ts";
import type { Gain, Gains } from "./gains.ts";

export type Evidence = Pick<Gain, "example" | "doubt">;

export const NO_EXAMPLE = "it could not be proved impossible, and no request was found that shows it";
/** Finding that an automaton is too large takes about as long as this many steps of a search. */
const LIMIT_PENALTY = 100_000;

/** One direction of a diff: what `after` signs and `before` does not. The other direction swaps the two. */
export class Comparison {
  readonly before: PolicyModel;
  readonly after: PolicyModel;
  readonly builder: SampleBuilder;
  readonly budget: Budget;
  readonly gains: Gains;
  /** The callers whom `after` lets ask for a certificate, divided by whether `before` surely did too. */
  readonly keptCallers: readonly CallerPair[];
  readonly newCallers: readonly CallerPair[];
  /** Set where the policies are compared as a protocol applies them, which a policy test cannot show. */
  readonly protocol: string | undefined;
  readonly #claimsRead: readonly string[];

  constructor(
    models: readonly [PolicyModel, PolicyModel],
    pairs: readonly CallerPair[],
    gains: Gains,
    budget: Budget,
    protocol?: string,
  ) {
    [this.before, this.after] = models;
    const { gate } = this.before;
    const wasAllowed = ({ before }: CallerPair): boolean => before !== undefined && surelyPasses(before, gate);
    this.builder = new SampleBuilder(this.after, budget);
    this.budget = budget;
    this.gains = gains;
    this.keptCallers = pairs.filter(wasAllowed);
    this.newCallers = pairs.filter((pair) => !wasAllowed(pair));
    this.protocol = protocol;
    this.#claimsRead = models.flatMap(({ authority }) => claimsRead(authority));
  }

  /** The caller that the same credentials are under `before`. A token may have gained values since it was paired. */
  #callerBefore(pair: CallerPair, caller: KnownCaller): Caller | undefined {
    if (!(caller instanceof TokenCaller)) return pair.before?.sample;
    return TokenCaller.under(identityProviders(this.before.authority), caller.token)?.sample;
  }

  /** A policy-test case that `after` signs and `before` refuses, if a case can show the difference. */
  async #exampleOf({ sample, caller }: Built): Promise<object | undefined> {
    // A case names its authority, and cannot say which protocol it comes by.
    const isTestable = !this.protocol && this.before.authority.name === this.after.authority.name;
    const description = isTestable ? describeSample(sample) : undefined;
    if (!description) return undefined;
    const { username, groups, claims: all } = caller.sample;
    const isToken = caller instanceof TokenCaller;
    const read = this.#claimsRead
      .map((claim) => [claim, claimValues(readClaim(all, claim))] as const)
      .filter(([, values]) => values.length > 0);
    const claims = Object.fromEntries(read.map(([claim, values]) => [claim, values.length > 1 ? values : values[0]]));
    const signs = (model: PolicyModel): Promise<boolean> =>
      model.signs(sample, {
        username,
        claims,
        groups: isToken ? groups : (usersNamed(model.authority, username)[0]?.groups ?? []),
      });
    if (!(await signs(this.after)) || (await signs(this.before))) return undefined;
    const who = { user: username, ...(isToken && { groups }), ...(read.length > 0 && { claims }) };
    // The way through JSON leaves out what is undefined.
    return JSON.parse(JSON.stringify({ ra: this.after.authority.name, ...who, ...description }));
  }

  /**
   * Runs both real policies on a request. Undefined unless `before` refuses it with a fault that `isCause` accepts,
   * or does not accept its credentials.
   */
  async confirm(pair: CallerPair, built: Built, isCause: (fault: Fault) => boolean): Promise<Evidence | undefined> {
    const earlier = this.#callerBefore(pair, built.caller);
    if (earlier && !this.before.faults(built.sample, earlier).some(isCause)) return undefined;
    return await this.signed(pair, built);
  }

  /** The evidence of a request whose gain is already known, once the custom validators have seen it too. */
  async signed({ doubt }: CallerPair, built: Built): Promise<Evidence> {
    const custom = this.after.customSteps.map(({ name }) => name);
    if (!(await this.after.signs(built.sample, built.caller.sample)))
      return { doubt: `only ${listOf(custom, "or")} refuses the request that was tried` };
    return doubt ? { doubt } : { example: await this.#exampleOf(built) };
  }

  record(key: string, what: string, evidence: Evidence): void {
    this.gains.add(key, { right: "sign", what: this.protocol ? `${what}, over ${this.protocol}` : what, ...evidence });
  }

  /** Runs one part of the proof. A limit or a failure leaves that part undecided, and the other parts go on. */
  async attempt(key: string, what: string, prove: () => Promise<void>): Promise<void> {
    try {
      if (!this.gains.isCertain(key)) await prove();
    } catch (error) {
      // This throws again once the whole budget is spent, which ends the comparison.
      this.budget.spend(LIMIT_PENALTY);
      this.record(key, what, { doubt: whyUnfinished(error) });
    }
  }

  /**
   * Records a gain that does not depend on the caller, unless it is proved that no caller can make such a request.
   * Without `isCause`, both policies sign the request, and the gain is in the certificate.
   */
  async settle(what: string, wishes: readonly Wish[], isCause?: (fault: Fault) => boolean): Promise<void> {
    await this.attempt(what, what, async () => {
      for (const pair of this.keptCallers) {
        for (const wish of wishes) {
          const built = this.builder.build(pair.after, wish);
          if (built === "impossible") continue;
          const evidence =
            built === "not found"
              ? undefined
              : await (isCause ? this.confirm(pair, built, isCause) : this.signed(pair, built));
          this.record(what, what, evidence ?? { doubt: NO_EXAMPLE });
          if (this.gains.isCertain(what)) return;
        }
      }
    });
  }
}

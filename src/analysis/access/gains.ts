// What one authority allows that another does not. Run one way it finds widenings, and the other way narrowings.

import type { ListedUser } from "../../authentication/index.ts";
import { type Budget, listOf } from "../../base/index.ts";
import { type Authority, claimsRead, identityProviders, usersNamed } from "../../config/index.ts";
import { readClaim } from "../../names/index.ts";
import type { StepContext } from "../../policy/index.ts";
import type { Caller } from "../../validator-api/index.ts";
import type { Bindings } from "./bindings.ts";
import { Completer } from "./completer.ts";
import { acceptedCaller, FIRST_ROUND, type Letters, type Principal } from "./principals.ts";
import { hasSameFixups, isSameStep } from "./sameness.ts";
import { budgetFor, type Fault, type Side, VERDICT_STEPS } from "./side.ts";
import { describeTrial, type Trial } from "./trial.ts";

export interface Gain {
  /** Completes "Newly allowed:". */
  readonly what: string;
  readonly example?: object;
  /** Why it may not be so. */
  readonly doubt?: string;
}

/** A caller under the authority that gains, and what the same credentials are under the other. */
export interface Asker {
  readonly principal: Principal;
  readonly caller: Caller;
  readonly before: Caller | undefined;
}

function callerKeys({ principal, caller }: Asker, authority: Authority): object {
  if (principal.user) return { user: caller.username };
  const read = claimsRead(authority).map((claim) => [claim, readClaim(caller.claims, claim)]);
  return { user: caller.username, groups: caller.groups, ...(read.length > 0 && { claims: Object.fromEntries(read) }) };
}

/** The two authorities, and the gains found so far. */
export class Contrast {
  readonly before: Side;
  readonly after: Completer;
  readonly budget: Budget;
  readonly gains = new Map<string, Gain>();
  /** The built-in validators of `before` that may decide otherwise than under `after`, given one caller. */
  readonly changed: ReadonlySet<string>;

  constructor(before: Side, after: Side) {
    this.before = before;
    this.budget = budgetFor([before, after]);
    this.after = new Completer(after, this.budget);
    const isSameInput = hasSameFixups(before.authority, after.authority);
    const steps = [...before.scopes.keys()].filter(
      (name) => !isSameInput || !isSameStep(name, before.authority, after.authority),
    );
    const isSameCa = isSameInput && JSON.stringify(before.issuer?.limits) === JSON.stringify(after.issuer?.limits);
    this.changed = new Set(isSameCa ? steps : [...steps, "issuable"]);
  }

  askerOf(principal: Principal, letters: Letters, bindings?: Bindings): Asker | undefined {
    const caller = principal.caller(letters, bindings);
    if (!caller) return undefined;
    const { authority } = this.before;
    if (principal.token)
      return { principal, caller, before: acceptedCaller(caller.claims ?? {}, identityProviders(authority)) };
    const namesakes = usersNamed(authority, caller.username);
    const secretOf = (user: ListedUser | undefined): string => JSON.stringify(user?.secret ?? user?.secret_hash);
    const earlier = namesakes.find((user) => secretOf(user) === secretOf(principal.user)) ?? namesakes[0];
    return { principal, caller, before: earlier && { ...caller, groups: earlier.groups } };
  }

  /** The principal as one who can get a certificate, with such a request. */
  async served(principal: Principal): Promise<{ asker: Asker; baseline: Trial } | undefined> {
    const bindings = await this.after.usableBindings(principal);
    const asker = bindings && this.askerOf(principal, FIRST_ROUND, bindings);
    const baseline = asker && (await this.after.baseline(asker.caller));
    return baseline && { asker, baseline };
  }

  faultsBefore(trial: Trial, caller: Caller | undefined, onMatch?: StepContext["onMatch"]): Promise<Fault[]> {
    this.budget.spend(VERDICT_STEPS);
    return this.before.faults(trial, caller, onMatch);
  }

  /** As a case that `kedge test` signs under one config and refuses under the other, if there is such a case. */
  async #exampleOf(trial: Trial, asker: Asker): Promise<object | undefined> {
    const description = describeTrial(trial);
    const { side } = this.after;
    const keys = callerKeys(asker, side.authority);
    const callerUnder = ({ authority }: Side): Caller =>
      asker.principal.user
        ? { ...asker.caller, groups: usersNamed(authority, asker.caller.username)[0]?.groups ?? [] }
        : { claims: {}, ...keys, username: asker.caller.username, groups: asker.caller.groups };
    const differs =
      description &&
      (await side.signs(trial, callerUnder(side))) &&
      !(await this.before.signs(trial, callerUnder(this.before)));
    // Through JSON, which leaves out what is undefined.
    return differs ? JSON.parse(JSON.stringify({ ra: side.authority.name, ...keys, ...description })) : undefined;
  }

  /** Records a request that the built-in validators pass under `after`, and that `before` does not sign. */
  async add(key: string, what: string, trial: Trial, asker: Asker): Promise<void> {
    if (this.gains.has(key)) return;
    const { side } = this.after;
    if (side.opaque.length > 0 && !(await side.signs(trial, asker.caller))) {
      this.gains.set(key, {
        what,
        doubt: `only ${listOf(
          side.opaque.map(({ name }) => name),
          "or",
        )} refuses the request that was tried`,
      });
      return;
    }
    const example = await this.#exampleOf(trial, asker);
    this.gains.set(key, example ? { what, example } : { what });
  }
}

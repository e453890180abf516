import { Budget } from "../../base/index.ts";
import { type Authority, type Config, listedUsers } from "../../config/index.ts";
import { type CaChain, describeIssuer } from "../../issue/index.ts";
import type { Network } from "../../names/index.ts";
import { CompiledPolicy, type Step, type StepContext } from "../../policy/index.ts";
import type { Caller, Finding, Issuer, Scope, ValidatorResult } from "../../validator-api/index.ts";
import { isBuiltIn } from "../../validators/index.ts";
import type { Subtree } from "../../x509/index.ts";
import { subtreeNetworks } from "./entry-shapes.ts";
import { csrOf, type Trial } from "./trial.ts";

/** A config, with what is known of it from outside the file. */
export interface Surveyed {
  readonly config: Config;
  /** The CAs that are at hand, by name. */
  readonly chains: ReadonlyMap<string, CaChain>;
  /** The code of each custom validator. */
  readonly code: ReadonlyMap<string, string>;
}

export interface Fault extends Finding {
  readonly validator: string;
}

// The work of one verdict, beside one step of matching.
export const VERDICT_STEPS = 100;
const NO_HEADERS = { get: () => null };

/** One authority, as the analysis asks it: for the verdict of its built-in validators, or of all. */
export class Side {
  readonly authority: Authority;
  readonly issuer: Issuer | undefined;
  readonly scopes: ReadonlyMap<string, Scope>;
  /** The validators that say nothing of their scope. */
  readonly opaque: readonly Step[];
  readonly #known: CompiledPolicy;

  constructor(authority: Authority, chain: CaChain | undefined) {
    const { parts } = authority.policy;
    const isKnown = ({ name, definition }: Step): boolean => isBuiltIn(name) && definition?.scope !== undefined;
    const steps = parts.steps.filter(isKnown);
    this.authority = authority;
    this.issuer = chain && describeIssuer(chain);
    this.scopes = new Map(
      steps.map(({ name, definition, parameters }) => [name, definition?.scope?.(parameters) as Scope]),
    );
    this.opaque = parts.steps.filter((step) => !isKnown(step));
    this.#known = new CompiledPolicy({ ...parts, steps });
  }

  /** All that the validators say of one kind. */
  listed<Item>(pick: (scope: Scope) => readonly Item[] | undefined): Item[] {
    return [...this.scopes.values()].flatMap((scope) => pick(scope) ?? []);
  }

  subtrees(kind: "permitted" | "excluded"): Subtree[] {
    return this.issuer?.limits?.flatMap((limits) => limits[kind] ?? []) ?? [];
  }

  get networks(): Network[] {
    const allowed = this.listed(({ allowed = {} }) => Object.values(allowed).flat());
    return [
      ...allowed.flatMap((entry) => (entry?.kind === "network" ? entry.network : [])),
      ...this.listed(({ deniedNetworks }) => deniedNetworks),
      ...subtreeNetworks([...this.subtrees("permitted"), ...this.subtrees("excluded")]),
    ];
  }

  /** About how many entries it has. */
  get size(): number {
    const lists = this.listed(({ allowed = {}, deniedDomains, deniedNetworks, sources }) => [
      ...Object.values(allowed),
      deniedDomains,
      deniedNetworks,
      sources,
    ]);
    return lists.reduce((count, list) => count + (list?.length ?? 0), listedUsers(this.authority).length);
  }

  /** What the built-in validators refuse. With no caller, what they refuse of any. */
  async faults(trial: Trial, caller: Caller | undefined, onMatch?: StepContext["onMatch"]): Promise<Fault[]> {
    const results = await this.#run(this.#known, trial, { caller, onMatch });
    return results.flatMap(({ validator, status, findings }) =>
      status === "fail" ? findings.map((finding) => ({ ...finding, validator })) : [],
    );
  }

  /** Whether the whole policy signs it, custom validators included. */
  async signs(trial: Trial, caller: Caller): Promise<boolean> {
    return (await this.#run(this.authority.policy, trial, { caller })).every(({ status }) => status === "pass");
  }

  #run(policy: CompiledPolicy, trial: Trial, context: StepContext): Promise<ValidatorResult[]> {
    const connection = { ip: trial.ip, headers: NO_HEADERS };
    return policy.validate(policy.applyFixups(csrOf(trial)), {
      ...context,
      connection,
      issuer: this.issuer,
      valid_hours: trial.validHours,
    });
  }
}

/** Whether a fault is about one of the CSR's names, and not about a name that it lacks. */
export function isAboutName({ field = "", value }: Finding): boolean {
  return value !== undefined && /^(?:san\[|subject\.)/.test(field);
}

/** Linear in the size of the policies. What needs more is reported as undecided. */
export function budgetFor(sides: readonly Side[]): Budget {
  return new Budget(VERDICT_STEPS * sides.reduce((verdicts, { size }) => verdicts + 100 * size, 50_000));
}

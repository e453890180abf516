import { Budget, memoize } from "../../../base/index.ts";
import { type Authority, type Config, listedUsers } from "../../../config/index.ts";
import { type CaChain, describeIssuer, issuableFindings, validityFindings } from "../../../issue/index.ts";
import { formatAddress, type Network, NetworkList } from "../../../names/index.ts";
import { type CompiledPolicy, runStep, type Step, withCommonNamesAsSans } from "../../../policy/index.ts";
import type { Caller, Finding, Issuer, ValidatorResult } from "../../../validator-api/index.ts";
import type { BuiltInName } from "../../../validators/index.ts";
import { type NameRule, type Place, rulesIn } from "../rules/index.ts";
import type { Gate } from "./callers.ts";
import { extKeyUsageChoices, keyChoices, keyUsageChoices } from "./option-choices.ts";
import { type CsrOptions, csrOf, type Name, type Sample, USUAL_OPTIONS, USUAL_SOURCE } from "./sample.ts";

/** A config, with what is known of it from outside the file. */
export interface AnalysisInput {
  readonly config: Config;
  /** The chain of each CA whose certificate could be read, by the CA's name. */
  readonly chains: ReadonlyMap<string, CaChain>;
  /** The code of each custom validator. */
  readonly code: ReadonlyMap<string, string>;
}

export interface Fault extends Finding {
  readonly validator: string;
}

/** The validators that the analysis understands. It treats any other, built in or not, as a custom validator. */
const MODELLED: ReadonlySet<string> = new Set<BuiltInName>([
  "standards_compliance",
  "whitelist_names",
  "blacklist_names",
  "subject",
  "extensions",
  "key_usage",
  "ext_key_usage",
  "public_key",
  "weak_keys",
  "ca_status",
  "source_cidrs",
  "allowed_callers",
  "common_name",
  "alternative_names",
  "alternative_names_ip",
  "server_group",
]);
const JUDGING_OPTIONS = [
  "standards_compliance",
  "extensions",
  "key_usage",
  "ext_key_usage",
  "public_key",
  "weak_keys",
  "ca_status",
];
const NO_HEADERS = { get: () => null };

/** One authority's policy, taken apart into what it requires of callers, sources, names and the rest of a CSR. */
export class PolicyModel {
  readonly authority: Authority;
  readonly policy: CompiledPolicy;
  readonly issuer: Issuer | undefined;
  /** The validators of which nothing is known but that they may refuse. */
  readonly customSteps: readonly Step[];
  readonly rulesIn: (place: Place) => readonly NameRule[];
  readonly #chain: CaChain | undefined;
  readonly #modelledSteps: readonly Step[];

  constructor(authority: Authority, chain: CaChain | undefined, policy: CompiledPolicy = authority.policy) {
    this.authority = authority;
    this.policy = policy;
    this.issuer = chain && describeIssuer(chain);
    this.customSteps = policy.parts.steps.filter(({ name }) => !MODELLED.has(name));
    this.rulesIn = memoize((place) => rulesIn(policy, this.issuer?.limits ?? [], place));
    this.#chain = chain;
    this.#modelledSteps = policy.parts.steps.filter(({ name }) => MODELLED.has(name));
  }

  /** The policy as ACME applies it, to listed users. Undefined if ACME is off. */
  get overAcme(): PolicyModel | undefined {
    return this.authority.acme && new PolicyModel(this.authority, this.#chain, withCommonNamesAsSans(this.policy));
  }

  has(validator: BuiltInName): boolean {
    return this.policy.parametersOf(validator) !== undefined;
  }

  get gate(): Gate {
    return this.policy.parametersOf("allowed_callers");
  }

  /** Undefined where requests may come from anywhere. */
  get sources(): readonly Network[] | undefined {
    return this.policy.parametersOf("source_cidrs")?.cidrs;
  }

  get issuesCas(): boolean {
    return this.policy.parametersOf("ca_status")?.ca_requested ?? false;
  }

  get requiredAttributes(): string[] {
    return [
      ...new Set([
        ...(this.policy.parametersOf("subject")?.required ?? []),
        ...(this.has("server_group") ? ["CN"] : []),
      ]),
    ];
  }

  get allowsSeveralCns(): boolean {
    return !this.has("common_name") && !this.has("server_group");
  }

  /** Two policies with the same text here give the same verdict on all options, and sign the same for them. */
  get optionRules(): string {
    const steps = this.#modelledSteps.filter(({ name }) => JUDGING_OPTIONS.includes(name));
    return JSON.stringify([
      steps.map(({ name, parameters }) => JSON.stringify([name, parameters])).sort(),
      this.policy.parts.copyExtensions,
      this.issuer?.may_issue_ca,
      this.issuer?.limits?.flatMap(({ ext_key_usage }) => (ext_key_usage ? [ext_key_usage] : [])) ?? [],
    ]);
  }

  #faults(sample: Sample, caller: Caller | undefined, steps: readonly Step[]): Fault[] {
    const { policy, issuer } = this;
    const csr = policy.applyFixups(csrOf(sample));
    const issuable = issuableFindings(csr, policy.draft(csr, issuer), issuer);
    const context = { caller, connection: { ip: sample.ip, headers: NO_HEADERS } };
    // No built-in validator is asynchronous.
    const results = steps.map((step) => runStep(step, csr, policy.parts.conf, context) as ValidatorResult);
    return [
      ...[...issuable, ...validityFindings(sample.validHours, policy.parts.validHours)].map((finding) => ({
        ...finding,
        validator: "issuable",
      })),
      ...results.flatMap(({ validator, status, findings }) =>
        status === "fail" ? findings.map((finding) => ({ ...finding, validator })) : [],
      ),
    ];
  }

  /** What the real validators refuse, apart from the custom ones. With no caller, what they refuse of any caller. */
  faults(sample: Sample, caller: Caller | undefined): Fault[] {
    return this.#faults(sample, caller, this.#modelledSteps);
  }

  /** What the real validators refuse in a CSR that has only this name, whoever asks. */
  faultsOfName(name: Name): Fault[] {
    const faults = this.faults({ ...USUAL_OPTIONS, isCa: this.issuesCas, ip: undefined, names: [name] }, undefined);
    // A fixup may copy a DNS SAN into the CN. The CSR can avoid that with a CN of its own.
    return name.place === "dns" ? faults.filter(({ field }) => field !== "subject.CN") : faults;
  }

  /** What the real validators refuse in these options, whatever names come with them. */
  optionFaults(options: CsrOptions): Fault[] {
    const steps = this.#modelledSteps.filter(({ name }) => JUDGING_OPTIONS.includes(name));
    return this.#faults({ ...options, names: [], ip: undefined }, undefined, steps).filter(
      ({ code }) => code !== "no_name",
    );
  }

  /** Whether the whole policy signs a sample, custom validators included. */
  async signs(sample: Sample, caller: Caller): Promise<boolean> {
    const results = await this.policy.validate(this.policy.applyFixups(csrOf(sample)), {
      caller,
      connection: { ip: sample.ip, headers: NO_HEADERS },
      issuer: this.issuer,
      valid_hours: sample.validHours,
    });
    return results.every(({ status }) => status === "pass");
  }

  /** The plainest options that pass. Undefined proves that none do. */
  readonly plainOptions: () => CsrOptions | undefined = once(() => {
    const usual = { ...USUAL_OPTIONS, isCa: this.issuesCas };
    const isFree = (options: CsrOptions, fields: RegExp): boolean =>
      !this.optionFaults(options).some(({ field = "", value }) =>
        fields.test(field === "extensions" ? `${value}` : field),
      );
    const extKeyUsage = extKeyUsageChoices([this]).find((each) =>
      isFree({ ...usual, extKeyUsage: each }, /^extKeyUsage/),
    );
    if (!extKeyUsage) return undefined;
    for (const key of keyChoices([this]).filter((each) => isFree({ ...usual, key: each }, /^publicKey/))) {
      const options = keyUsageChoices(this)
        .map((keyUsage) => ({ ...usual, key, keyUsage, extKeyUsage }))
        .find((each) => this.optionFaults(each).length === 0);
      if (options) return options;
    }
    return undefined;
  });

  /** An address that requests may come from. Undefined proves that there is none. */
  readonly plainSource: () => string | undefined = once(() => {
    const { sources } = this;
    if (!sources || new NetworkList(sources).find([127, 0, 0, 1]).length > 0) return USUAL_SOURCE;
    const [first] = sources;
    if (!first) return undefined;
    const { address, prefixLength } = first;
    return formatAddress(
      prefixLength < address.length * 8 ? address.with(-1, (address.at(-1) as number) | 1) : address,
    );
  });

  /** About how many entries and users it has. */
  get size(): number {
    const entries = this.#modelledSteps.flatMap(
      ({ definition, parameters }) => definition?.patterns?.(parameters) ?? [],
    );
    return entries.length + listedUsers(this.authority).length;
  }
}

function once<Value>(compute: () => Value): () => Value {
  const remembered = memoize(compute);
  return () => remembered(undefined);
}

/** The work allowed for one question is linear in the size of the policies. What needs more is undecided. */
export function budgetFor(models: readonly PolicyModel[]): Budget {
  return new Budget(models.reduce((steps, { size }) => steps + 1000 * size, 3_000_000));
}

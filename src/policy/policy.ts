import { providerOf, type WebCrypto } from "../base/index.ts";
import { type Csr, InputError, type ParsedCsr, readCsr, signatureFault } from "../csr/index.ts";
import {
  approve,
  type CertificatePlan,
  type Draft,
  type DraftRules,
  draftCertificate,
  draftWarnings,
  issuableFindings,
  planContents,
  validityFindings,
} from "../issue/index.ts";
import {
  type Caller,
  type Connection,
  type Finding,
  type Issuer,
  type Report,
  reportOf,
  resultOf,
  type ValidatorResult,
} from "../validator-api/index.ts";
import { type BuiltInName, isBuiltIn, type ParametersOf } from "../validators/index.ts";
import { FIXUPS, type Fixup } from "./fixups.ts";
import { runStep, type Step, type StepContext } from "./step.ts";

export interface CheckOptions {
  /** Leave out what is not known: validators that need it are then deferred. */
  readonly caller?: Caller | undefined;
  readonly connection?: Connection | undefined;
  /** The signer's `issuer`, for the checks that depend on the CA. */
  readonly issuer?: Issuer | undefined;
  /** A validity shorter than the authority's. */
  readonly valid_hours?: number | undefined;
  /** The default is `globalThis.crypto`. */
  readonly crypto?: WebCrypto | undefined;
}

export interface CheckResult {
  readonly report: Report;
  /** The CSR after fixups. Absent if it could not be read. */
  readonly csr?: Csr;
  /** What the signer takes. Present only if the verdict is `pass`. */
  readonly plan?: CertificatePlan;
}

export interface Policy {
  /** Validates a CSR in any form that people bring. Bad input gives a failing report, not an exception. */
  check(input: Uint8Array | string, options?: CheckOptions): Promise<CheckResult>;
}

export interface Inspection extends CheckResult {
  readonly draft?: Draft;
}

/** What the config says of an authority's CA. */
export interface CaSettings {
  readonly copy_extensions: readonly string[];
  readonly valid_hours?: number;
}

export interface PolicyParts {
  readonly steps: readonly Step[];
  readonly fixups: Readonly<Record<string, Fixup>>;
  readonly copyExtensions: readonly string[];
  /** The authority's own validity, or else its CA's, where that is known. */
  readonly validHours: number | undefined;
  readonly conf: Readonly<Record<string, unknown>>;
}

const ENVELOPE_WARNING: Finding = {
  code: "envelope_ignored",
  message: "The CSR came in a PKCS#7 or CMC envelope, whose own signature and attributes are not used",
};

function freezeDeeply(value: unknown): void {
  if (typeof value === "object" && value !== null && !ArrayBuffer.isView(value))
    Object.values(Object.freeze(value)).forEach(freezeDeeply);
}

export class CompiledPolicy implements Policy {
  readonly parts: PolicyParts;
  readonly #rules: DraftRules;
  readonly #hasCustomValidators: boolean;

  constructor(parts: PolicyParts) {
    this.parts = parts;
    this.#hasCustomValidators = parts.steps.some(({ name }) => !isBuiltIn(name));
    this.#rules = {
      keyUsage: this.parametersOf("key_usage")?.allowed_usage,
      extKeyUsage: this.parametersOf("ext_key_usage")?.allowed_usage,
      copyExtensions: parts.copyExtensions,
    };
  }

  parametersOf<Name extends BuiltInName>(name: Name): ParametersOf<Name> | undefined {
    return this.parts.steps.find((step) => step.name === name)?.parameters as ParametersOf<Name> | undefined;
  }

  async check(input: Uint8Array | string, options: CheckOptions & StepContext = {}): Promise<Inspection> {
    let parsed: ParsedCsr;
    try {
      parsed = readCsr(input);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return { report: reportOf([resultOf("parse", [error])], []) };
    }
    const fault = await signatureFault(parsed, providerOf(options.crypto));
    const csr = this.applyFixups(parsed.csr);
    const draft = this.draft(csr, options.issuer);
    // Fixed before any validator runs, so that none can change what is signed.
    const contents = planContents(parsed, csr, draft, {
      issuer: options.issuer,
      authorityHours: this.parts.conf.valid_hours as number | undefined,
      requestedHours: options.valid_hours,
    });
    const results = [
      resultOf("parse", []),
      resultOf("signature", fault ? [fault] : []),
      ...(await this.validate(csr, options, draft)),
    ];
    const warnings = draftWarnings(csr, draft);
    const report = reportOf(results, parsed.enveloped ? [ENVELOPE_WARNING, ...warnings] : warnings);
    return report.verdict === "pass" ? { report, csr, draft, plan: approve(contents) } : { report, csr, draft };
  }

  draft(csr: Csr, issuer: Issuer | undefined): Draft {
    return draftCertificate(csr, this.#rules, issuer);
  }

  applyFixups(csr: Csr): Csr {
    return Object.values(this.parts.fixups).reduce((fixed, fixup) => fixup.apply(fixed), csr);
  }

  /** Every step after `signature`. It yields no plan, so it may be asked about a CSR that nobody has made. */
  async validate(
    csr: Csr,
    options: CheckOptions & StepContext,
    draft: Draft = this.draft(csr, options.issuer),
  ): Promise<ValidatorResult[]> {
    // The built-in validators change nothing, and frozen lists are slow to read.
    if (this.#hasCustomValidators) freezeDeeply(csr);
    const tooLong = validityFindings(options.valid_hours, this.parts.validHours);
    const results = [resultOf("issuable", issuableFindings(csr, draft, options.issuer).concat(tooLong))];
    for (const step of this.parts.steps) {
      const result = runStep(step, csr, this.parts.conf, options);
      const settled = result instanceof Promise ? await result : result;
      results.push(options.review?.(settled) ?? settled);
    }
    return results;
  }
}

/** As ACME applies a policy: a name that a client puts in the CN alone is still meant for a SAN. */
export function withCommonNamesAsSans({ parts }: CompiledPolicy): CompiledPolicy {
  const { enforce_alternative_names_present } = FIXUPS;
  return new CompiledPolicy({
    ...parts,
    fixups: { ...parts.fixups, enforce_alternative_names_present: enforce_alternative_names_present as Fixup },
  });
}

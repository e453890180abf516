import { cryptoProviderOf, type WebCrypto } from "../base/index.ts";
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
  /** Leave out `caller` or `connection` if it is not known. The validators that need it are then deferred. */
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
  /** The CSR after fixups. It is absent if the CSR could not be parsed. */
  readonly csr?: Csr;
  /** The plan to pass to the signer. It is present only if the verdict is `pass`. */
  readonly plan?: CertificatePlan;
}

export interface Policy {
  /** Validates a CSR given as PEM, DER or base64. Bad input gives a failing report, not an exception. */
  check(input: Uint8Array | string, options?: CheckOptions): Promise<CheckResult>;
}

export interface DetailedCheckResult extends CheckResult {
  readonly draft?: Draft;
}

/** The settings of an authority's CA that affect the policy. */
export interface CaSettings {
  readonly copy_extensions: readonly string[];
  readonly valid_hours?: number;
}

export interface PolicyParts {
  readonly steps: readonly Step[];
  readonly fixups: Readonly<Record<string, Fixup>>;
  readonly copyExtensions: readonly string[];
  /** The authority's validity, or else its CA's. It is undefined if neither is known. */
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

  async check(input: Uint8Array | string, options: CheckOptions & StepContext = {}): Promise<DetailedCheckResult> {
    let parsed: ParsedCsr;
    try {
      parsed = readCsr(input);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return { report: reportOf([resultOf("parse", [error])], []) };
    }
    const fault = await signatureFault(parsed, cryptoProviderOf(options.crypto));
    const csr = this.applyFixups(parsed.csr);
    const draft = this.draft(csr, options.issuer);
    // The certificate's contents are encoded before any validator runs, so that no validator can change what is signed.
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
    const warnings = draftWarnings(csr, draft, options.issuer);
    const report = reportOf(results, parsed.enveloped ? [ENVELOPE_WARNING, ...warnings] : warnings);
    return report.verdict === "pass" ? { report, csr, draft, plan: approve(contents) } : { report, csr, draft };
  }

  draft(csr: Csr, issuer: Issuer | undefined): Draft {
    return draftCertificate(csr, this.#rules, issuer);
  }

  applyFixups(csr: Csr): Csr {
    return Object.values(this.parts.fixups).reduce((fixed, fixup) => fixup.apply(fixed), csr);
  }

  /** Runs every step after `signature`. It returns no plan, so the analysis can safely call it with a synthetic CSR. */
  async validate(
    csr: Csr,
    options: CheckOptions & StepContext,
    draft: Draft = this.draft(csr, options.issuer),
  ): Promise<ValidatorResult[]> {
    // The CSR is frozen only for custom validators. The built-in ones never change it, and frozen arrays are slow.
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

/**
 * Returns the policy as ACME applies it, with the CN copied into the SANs. RFC 8555 section 7.4 lets a client put an
 * identifier in the CN alone.
 */
export function withCommonNamesAsSans({ parts }: CompiledPolicy): CompiledPolicy {
  const { enforce_alternative_names_present } = FIXUPS;
  return new CompiledPolicy({
    ...parts,
    fixups: { ...parts.fixups, enforce_alternative_names_present: enforce_alternative_names_present as Fixup },
  });
}

/** Returns the policy for a CSR that nobody has made yet. Custom validators expect a real CSR, so they are left out. */
export function withoutCustomValidators({ parts }: CompiledPolicy): CompiledPolicy {
  return new CompiledPolicy({ ...parts, steps: parts.steps.filter(({ name }) => isBuiltIn(name)) });
}

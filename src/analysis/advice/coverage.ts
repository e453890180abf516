import { readCsr } from "../../csr/index.ts";
import { type CompiledPolicy, runStep, type StepContext } from "../../policy/index.ts";
import { failedValidators, type Report } from "../../validator-api/index.ts";

/** The validators and list entries that a set of policy tests never exercises. */
export interface CoverageGaps {
  readonly never_refused: readonly string[];
  readonly never_matched: readonly { readonly validator: string; readonly pattern: string }[];
}

export class Coverage {
  readonly #policy: CompiledPolicy;
  readonly #refusers = new Set<string>();
  readonly #matched = new Set<string>();

  constructor(policy: CompiledPolicy) {
    this.#policy = policy;
  }

  /** A report does not say which list entries matched, so the validators that have lists are run again to find out. */
  async record(input: Uint8Array | string, report: Report | undefined, context: StepContext): Promise<void> {
    for (const validator of report ? failedValidators(report) : []) this.#refusers.add(validator);
    if (report && failedValidators(report).includes("parse")) return;
    const csr = this.#policy.applyFixups(readCsr(input).csr);
    const onMatch = (validator: string, entries: readonly string[]): void => {
      for (const entry of entries) this.#matched.add(`${validator} ${entry}`);
    };
    const { steps, conf } = this.#policy.parts;
    for (const step of steps) if (step.definition?.patterns) await runStep(step, csr, conf, { ...context, onMatch });
  }

  get gaps(): CoverageGaps {
    const listed = this.#policy.parts.steps.filter(({ implicit }) => !implicit);
    return {
      never_refused: listed.map(({ name }) => name).filter((name) => !this.#refusers.has(name)),
      never_matched: listed.flatMap(({ name, definition, parameters }) =>
        (definition?.patterns?.(parameters) ?? [])
          .filter((pattern) => !this.#matched.has(`${name} ${pattern}`))
          .map((pattern) => ({ validator: name, pattern })),
      ),
    };
  }
}

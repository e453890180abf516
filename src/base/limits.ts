/** Bounds on untrusted input. Each is checked before the work that it bounds. */
export const LIMITS = {
  bodyBytes: 262_144,
  derBytes: 65_536,
  names: 1000,
  extensions: 100,
  extKeyUsages: 100,
  nesting: 32,
  oidBytes: 128,
  rsaBits: 16_384,
  dsaBits: 3072,
  matchingSteps: 250_000,
  nonAsciiCharacters: 1000,
  findings: 1000,
  findingCharacters: 2048,
  chainLength: 10,
  validatorMilliseconds: 10_000,
} as const;

/** Thrown if a CSR needs more work than a limit allows. The validator then fails with the code `over_limit`. */
export class LimitError extends Error {}

/** Limits work that grows with both the policy and the CSR, which a limit on the size of either alone cannot do. */
export class Budget {
  readonly #steps: number;
  #spent = 0;

  constructor(steps: number = LIMITS.matchingSteps) {
    this.#steps = steps;
  }

  spend(steps: number): void {
    this.#spent += steps;
    if (this.#spent > this.#steps)
      throw new LimitError(`Matching these names takes over the limit of ${this.#steps} steps`);
  }
}

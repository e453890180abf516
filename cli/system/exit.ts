import type { Report } from "../../src/validator-api/index.ts";

export const Exit = { pass: 0, fail: 1, usage: 2, incomplete: 3, pinRefused: 4 } as const;

/** The command was used correctly, but its operation failed. The exit status is 1. */
export class Failure extends Error {}

/** Returns the exit status for the worst verdict: `fail` is worse than `incomplete`, which is worse than `pass`. */
export function exitFor(verdicts: readonly Report["verdict"][]): number {
  return verdicts.includes("fail") ? Exit.fail : verdicts.includes("incomplete") ? Exit.incomplete : Exit.pass;
}

import type { Report } from "../../src/validator-api/index.ts";

export const Exit = { pass: 0, fail: 1, usage: 2, incomplete: 3 } as const;

/** Something that was asked properly and did not work. Exit status 1. */
export class Failure extends Error {}

/** A failure outweighs a deferral, which outweighs a pass. */
export function exitFor(verdicts: readonly Report["verdict"][]): number {
  return verdicts.includes("fail") ? Exit.fail : verdicts.includes("incomplete") ? Exit.incomplete : Exit.pass;
}

import type { Report } from "../../src/kit/index.ts";

export const Exit = { pass: 0, fail: 1, usage: 2, incomplete: 3 } as const;

/** Wrong usage or config. It ends the command with its message and exit status 2. */
export class UsageError extends Error {}

/** Something that was asked properly and did not work. Exit status 1. */
export class Failure extends Error {}

/** A failure outweighs a deferral, which outweighs a pass. */
export function exitFor(verdicts: readonly Report["verdict"][]): number {
  return verdicts.includes("fail") ? Exit.fail : verdicts.includes("incomplete") ? Exit.incomplete : Exit.pass;
}

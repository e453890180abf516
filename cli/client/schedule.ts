import { BACKDATE_MILLISECONDS } from "../../src/issue/index.ts";

export interface Validity {
  readonly notBefore: Date;
  readonly notAfter: Date;
}

const DUE_AT = 2 / 3;
const JITTER = 0.1;
const FIRST_RETRY_MILLISECONDS = 1000;
const LONGEST_RETRY_MILLISECONDS = 15 * 60_000;

/** Two thirds through its life, and with `jitter` (0 to 1) up to a tenth of it later, so that a fleet spreads out. */
export function renewalTime({ notBefore, notAfter }: Validity, jitter = 0): number {
  const issuedAt = notBefore.getTime() + BACKDATE_MILLISECONDS;
  return issuedAt + (notAfter.getTime() - issuedAt) * (DUE_AT + JITTER * jitter);
}

/** Doubles with each failure in a row. `jitter` (0 to 1) takes up to half off. */
export function retryDelay(failures: number, jitter: number): number {
  return Math.min(FIRST_RETRY_MILLISECONDS * 2 ** (failures - 1), LONGEST_RETRY_MILLISECONDS) * (1 - jitter / 2);
}

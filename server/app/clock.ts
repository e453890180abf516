// Deleting is the one thing that a wrong clock could do for good, so pruning believes a time only once it has lasted.

import { HOUR, MINUTE } from "../../src/base/index.ts";
import type { Host } from "../host/index.ts";
import { audit } from "../http/index.ts";

/** A jump ahead is believed once the hourly job has run in this many hours since. */
const HOURS_TO_BELIEVE = 7 * 24;
/** Between two runs of the hourly job, the clock may move this far without being reported. */
const USUAL_STEP = { back: 5 * MINUTE, ahead: 3 * HOUR };

/** Logs the jump, and has the CRLs signed again, since the ledger may now date them wrongly. */
export async function noteClockJump(
  host: Host,
  hasLedger: boolean,
  from: number,
  to: number,
  message: string,
): Promise<void> {
  audit({ host }, "clock_jumped", { from: new Date(from).toISOString(), to: new Date(to).toISOString(), message });
  if (hasLedger) await host.ledger().reissueCrls(to);
}

/** Stores a reading of the clock, and gives the latest time that the readings so far bear out. */
export async function confirmedTime(host: Host): Promise<number> {
  const now = Date.now();
  const { previous = now, hours } = await host.ledger().noteClockReading(now, HOURS_TO_BELIEVE);
  if (now < previous - USUAL_STEP.back) await noteClockJump(host, true, previous, now, "The clock has gone back");
  if (now > previous + USUAL_STEP.ahead) {
    const message = "The clock has jumped ahead, or Kedge was not running. For a week, pruning does not count the gap";
    await noteClockJump(host, true, previous, now, message);
  }
  // Each hour with a reading vouches for one hour after the oldest reading. The hours in a gap count for nothing.
  return Math.min(now, ((hours.at(-1) ?? 0) + hours.length) * HOUR);
}

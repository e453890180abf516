import { setTimeout as sleep } from "node:timers/promises";
import { HOUR } from "../../src/base/index.ts";
import { renewalTime } from "../../src/issue/index.ts";
import { stopSignal } from "../system/stop-signal.ts";
import { printError, printWarning } from "../system/terminal.ts";
import { expiryOnDisk, type Held, type Order, renewAndReload } from "./renew.ts";
import { boundedDelay, retryDelay } from "./schedule.ts";
import { ServerError } from "./server.ts";

// Timers stop while a machine sleeps, so the clock is looked at again this often.
const MAX_SLEEP_MILLISECONDS = 60_000;
// How soon a rotated CA is noticed.
const RECHECK_MILLISECONDS = HOUR;

async function sleepUntil(time: number, signal: AbortSignal): Promise<void> {
  while (!signal.aborted && Date.now() < time) {
    await sleep(Math.min(time - Date.now(), MAX_SLEEP_MILLISECONDS), undefined, { signal }).catch(() => undefined);
  }
}

/** Renews whenever it is due, until the process is told to stop. */
export async function keepRenewing(order: Order, announce: (held: Held) => void): Promise<void> {
  const signal = stopSignal();
  const jitter = Math.random();
  let failures = 0;
  let announced: string | undefined;
  while (!signal.aborted) {
    let delay: number;
    try {
      const held = await renewAndReload(order, jitter, (each) => {
        if (each.serial !== announced) announce(each);
        announced = each.serial;
      });
      failures = 0;
      delay = Math.min(Math.max(renewalTime(held, jitter) - Date.now(), retryDelay(1, 0)), RECHECK_MILLISECONDS);
    } catch (error) {
      const asked = error instanceof ServerError ? error.retryAfterSeconds * 1000 : 0;
      delay = boundedDelay(Math.max(retryDelay(++failures, Math.random()), asked), expiryOnDisk(order) - Date.now());
      printError(error);
      printWarning(`Trying again in ${Math.ceil(delay / 1000)} s`);
    }
    await sleepUntil(Date.now() + delay, signal);
  }
}

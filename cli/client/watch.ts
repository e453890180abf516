import { setTimeout as sleep } from "node:timers/promises";
import { HOUR } from "../../src/base/index.ts";
import { renewalTime } from "../../src/issue/index.ts";
import { stopSignal } from "../system/stop-signal.ts";
import { printError, printWarning } from "../system/terminal.ts";
import { type CertificateStatus, expiryOnDisk, type RenewalSettings, renewAndReload } from "./renew.ts";
import { boundedDelay, retryDelay } from "./schedule.ts";
import { ServerError } from "./server.ts";

// Timers stop while a machine is suspended, so a long wait is cut into steps that each read the clock again.
const MAX_SLEEP_MILLISECONDS = 60_000;
// The server is asked at least this often, so that a rotated CA is noticed before the certificate is due.
const RECHECK_MILLISECONDS = HOUR;

async function sleepUntil(time: number, signal: AbortSignal): Promise<void> {
  while (!signal.aborted && Date.now() < time) {
    await sleep(Math.min(time - Date.now(), MAX_SLEEP_MILLISECONDS), undefined, { signal }).catch(() => undefined);
  }
}

/** Renews the certificate whenever it is due, until the process is told to stop. */
export async function keepRenewing(
  settings: RenewalSettings,
  announce: (status: CertificateStatus) => void,
): Promise<void> {
  const signal = stopSignal();
  const jitter = Math.random();
  let failures = 0;
  let announced: string | undefined;
  while (!signal.aborted) {
    let delay: number;
    try {
      const status = await renewAndReload(settings, jitter, (each) => {
        if (each.serial !== announced) announce(each);
        announced = each.serial;
      });
      failures = 0;
      delay = Math.min(Math.max(renewalTime(status, jitter) - Date.now(), retryDelay(1, 0)), RECHECK_MILLISECONDS);
    } catch (error) {
      const retryAfter = error instanceof ServerError ? error.retryAfterSeconds * 1000 : 0;
      delay = boundedDelay(
        Math.max(retryDelay(++failures, Math.random()), retryAfter),
        expiryOnDisk(settings) - Date.now(),
      );
      printError(error);
      printWarning(`Trying again in ${Math.ceil(delay / 1000)} s`);
    }
    await sleepUntil(Date.now() + delay, signal);
  }
}

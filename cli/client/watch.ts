import { setTimeout as sleep } from "node:timers/promises";
import { HOUR } from "../../src/base/index.ts";
import { issuedAtOf, renewalTime } from "../../src/issue/index.ts";
import { stopSignal } from "../system/stop-signal.ts";
import { printError, printWarning } from "../system/terminal.ts";
import type { CertificateStatus } from "./certificate-status.ts";
import { expiryOnDisk, type RenewalSettings, renewAndReload } from "./renew.ts";
import { boundedDelay, retryDelay } from "./schedule.ts";
import { ServerError } from "./server.ts";

// Timers stop while a machine is suspended, so a long wait is cut into steps that each read the clock again.
const MAX_SLEEP_MILLISECONDS = 60_000;
// The server is asked at least this often, so that a rotated CA is noticed before the certificate is due.
const RECHECK_MILLISECONDS = HOUR;

/** The wall clock counts the time of a suspension, and the monotonic clock goes on when the wall clock is set back. */
async function wait(milliseconds: number, signal: AbortSignal): Promise<void> {
  const [wallStart, monotonicStart] = [Date.now(), performance.now()];
  const left = (): number => milliseconds - Math.max(Date.now() - wallStart, performance.now() - monotonicStart);
  while (!signal.aborted && left() > 0)
    await sleep(Math.min(left(), MAX_SLEEP_MILLISECONDS), undefined, { signal }).catch(() => undefined);
}

/** Renews the certificate whenever it is due, until the process is told to stop. */
export async function keepRenewing(
  settings: RenewalSettings,
  announce: (status: CertificateStatus) => void,
): Promise<void> {
  const signal = stopSignal();
  const { clock } = settings.server;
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
      // The wait after a renewal is read from the certificate alone, so that no wrong clock can cause a loop.
      const now = status.renewed ? issuedAtOf(status) : clock.now();
      delay = Math.min(Math.max(renewalTime(status, jitter) - now, retryDelay(1, 0)), RECHECK_MILLISECONDS);
    } catch (error) {
      const retryAfter = error instanceof ServerError ? error.retryAfterSeconds * 1000 : 0;
      delay = boundedDelay(
        Math.max(retryDelay(++failures, Math.random()), retryAfter),
        expiryOnDisk(settings) - clock.now(),
      );
      printError(error);
      printWarning(`Trying again in ${Math.ceil(delay / 1000)} s`);
    }
    await wait(delay, signal);
  }
}

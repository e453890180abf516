import { MINUTE, monotonicNow } from "../../src/base/index.ts";

const CHECK_MILLISECONDS = 1000;
const MAX_UNREPORTED_STEP = MINUTE / 2;

/** Calls `onJump` whenever the system's clock is set, until `signal` aborts. */
export function watchClock(onJump: (from: number, to: number) => void, signal: AbortSignal): void {
  let offset = Date.now() - monotonicNow();
  const timer = setInterval(() => {
    const [now, elapsed] = [Date.now(), monotonicNow()];
    const expected = Math.round(elapsed + offset);
    offset = now - elapsed;
    if (Math.abs(now - expected) > MAX_UNREPORTED_STEP) onJump(expected, now);
  }, CHECK_MILLISECONDS).unref();
  signal.addEventListener("abort", () => clearInterval(timer));
}

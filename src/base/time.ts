import { host } from "./platform.ts";

// These durations are in milliseconds.
export const MINUTE = 60_000;
export const HOUR = 3_600_000;
export const DAY = 86_400_000;

/** Milliseconds on a clock that never jumps. Time limits and caches use it, so that a wrong date cannot leave them stuck. */
export function monotonicNow(): number {
  return host.performance.now();
}

/** Returns the result of `work`, or rejects with `reason` once the time is up. The work itself is not cancelled. */
export async function within<Result>(
  milliseconds: number,
  work: PromiseLike<Result> | Result,
  reason: string,
): Promise<Result> {
  let timer: unknown;
  const late = new Promise<never>((_, reject) => {
    timer = host.setTimeout(() => reject(reason), milliseconds);
  });
  try {
    return await Promise.race([work, late]);
  } finally {
    host.clearTimeout(timer);
  }
}

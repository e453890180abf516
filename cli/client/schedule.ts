const FIRST_RETRY_MILLISECONDS = 1000;
const MAX_RETRY_MILLISECONDS = 15 * 60_000;

/** The delay doubles with each consecutive failure. `jitter` (0 to 1) shortens it by up to half. */
export function retryDelay(failures: number, jitter: number): number {
  return Math.min(FIRST_RETRY_MILLISECONDS * 2 ** (failures - 1), MAX_RETRY_MILLISECONDS) * (1 - jitter / 2);
}

/** Limits a delay to half of the certificate's remaining validity, even if the server's Retry-After asks for more. */
export function boundedDelay(wanted: number, millisecondsLeft: number): number {
  return Math.min(
    wanted,
    millisecondsLeft > 0 ? Math.max(millisecondsLeft / 2, FIRST_RETRY_MILLISECONDS) : MAX_RETRY_MILLISECONDS,
  );
}

const FIRST_RETRY_MILLISECONDS = 1000;
const MAX_RETRY_MILLISECONDS = 15 * 60_000;

/** Doubles with each failure in a row. `jitter` (0 to 1) takes up to half off. */
export function retryDelay(failures: number, jitter: number): number {
  return Math.min(FIRST_RETRY_MILLISECONDS * 2 ** (failures - 1), MAX_RETRY_MILLISECONDS) * (1 - jitter / 2);
}

/** No wait, whoever asks for it, takes more than half of the time that the certificate has left. */
export function boundedDelay(wanted: number, millisecondsLeft: number): number {
  return Math.min(
    wanted,
    millisecondsLeft > 0 ? Math.max(millisecondsLeft / 2, FIRST_RETRY_MILLISECONDS) : MAX_RETRY_MILLISECONDS,
  );
}

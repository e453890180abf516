import type { ConfigFile } from "../../src/config/index.ts";
import { maskAddress, parseAddress } from "../../src/names/index.ts";

const MAX_WINDOWS = 10_000;
// One IPv6 host usually has a whole /64 to guess from.
const IPV6_PREFIX = 64;
/** An address may have this many times the failures of one user, so that a stale secret locks out no neighbour. */
const USERS_PER_ADDRESS = 25;
const MAX_USER_LENGTH = 128;

function sourceOf(text: string | undefined): string {
  const address = parseAddress(text ?? "");
  return address ? maskAddress(address, IPV6_PREFIX).join() : "unknown";
}

function userKey(source: string, user: string): string {
  return `${source} ${user.slice(0, MAX_USER_LENGTH)}`;
}

/** Counts failures by key, each in a window of time that starts with the key's first failure. */
class FailureCounts {
  readonly #windows = new Map<string, { failures: number; endsAt: number }>();

  get isEmpty(): boolean {
    return this.#windows.size === 0;
  }

  millisecondsToWait(key: string, limit: number, now: number): number {
    const window = this.#windows.get(key);
    return window && window.failures >= limit ? Math.max(0, window.endsAt - now) : 0;
  }

  add(key: string, windowMilliseconds: number, now: number): void {
    // Windows all have the same length, so the map's order is the order in which they end.
    for (const [oldest, { endsAt }] of this.#windows) {
      if (endsAt > now && this.#windows.size < MAX_WINDOWS) break;
      this.#windows.delete(oldest);
    }
    const open = this.#windows.get(key);
    if (open && open.endsAt > now) open.failures++;
    else this.#windows.set(key, { failures: 1, endsAt: now + windowMilliseconds });
  }
}

/**
 * Counts wrong credentials in this server's memory, by address and user, and by address alone. Right credentials cost
 * nothing and reset nothing. Every `now` is from `monotonicNow`.
 */
export class Throttle {
  readonly #limit: number;
  readonly #windowMilliseconds: number;
  readonly #byUser: FailureCounts;
  readonly #byAddress: FailureCounts;

  /** After a reload, the throttle goes on with the counts of the `earlier` throttle. */
  constructor({ failures, window_seconds }: ConfigFile["throttle"], earlier?: Throttle) {
    this.#limit = failures;
    this.#windowMilliseconds = window_seconds * 1000;
    this.#byUser = earlier ? earlier.#byUser : new FailureCounts();
    this.#byAddress = earlier ? earlier.#byAddress : new FailureCounts();
  }

  /** 0 if the attempt may be made now. While the user is not known yet, only the limit for the address applies. */
  secondsToWait(address: string | undefined, now: number, user?: string): number {
    if (this.#byAddress.isEmpty) return 0;
    const source = sourceOf(address);
    const forAddress = this.#byAddress.millisecondsToWait(source, this.#limit * USERS_PER_ADDRESS, now);
    const forUser = user === undefined ? 0 : this.#byUser.millisecondsToWait(userKey(source, user), this.#limit, now);
    return Math.ceil(Math.max(forAddress, forUser) / 1000);
  }

  recordFailure(address: string | undefined, now: number, user: string): void {
    const source = sourceOf(address);
    this.#byAddress.add(source, this.#windowMilliseconds, now);
    this.#byUser.add(userKey(source, user), this.#windowMilliseconds, now);
  }
}

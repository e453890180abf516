import type { ConfigFile } from "../../src/config/index.ts";
import { maskAddress, parseAddress } from "../../src/names/index.ts";

const MAX_ADDRESSES = 10_000;
// One IPv6 host usually has a whole /64 to guess from.
const IPV6_PREFIX = 64;

function sourceOf(text: string | undefined): string {
  const address = parseAddress(text ?? "");
  return address ? maskAddress(address, IPV6_PREFIX).join() : "unknown";
}

/** Counts wrong credentials by address, in this isolate's memory. Right ones cost nothing and reset nothing. */
export class Throttle {
  readonly #limit: number;
  readonly #windowMilliseconds: number;
  readonly #windows = new Map<string, { failures: number; endsAt: number }>();

  constructor({ failures, window_seconds }: ConfigFile["throttle"]) {
    this.#limit = failures;
    this.#windowMilliseconds = window_seconds * 1000;
  }

  /** 0 if the address may try now. */
  secondsToWait(address: string | undefined, now: number): number {
    const window = this.#windows.size > 0 ? this.#windows.get(sourceOf(address)) : undefined;
    return window && window.failures >= this.#limit ? Math.max(0, Math.ceil((window.endsAt - now) / 1000)) : 0;
  }

  recordFailure(address: string | undefined, now: number): void {
    // Windows are of one length, so the map's order is the order in which they end.
    for (const [source, { endsAt }] of this.#windows) {
      if (endsAt > now && this.#windows.size < MAX_ADDRESSES) break;
      this.#windows.delete(source);
    }
    const source = sourceOf(address);
    const window = this.#windows.get(source) ?? { failures: 0, endsAt: now + this.#windowMilliseconds };
    window.failures++;
    this.#windows.set(source, window);
  }
}

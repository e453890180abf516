import { countOf, DAY, HOUR } from "../../src/base/index.ts";
import { printWarning } from "../system/terminal.ts";

const MINUTE = 60_000;

function roughly(milliseconds: number): string {
  if (milliseconds >= 2 * DAY - HOUR) return countOf(Math.round(milliseconds / DAY), "day");
  if (milliseconds >= 2 * HOUR - MINUTE) return countOf(Math.round(milliseconds / HOUR), "hour");
  return countOf(Math.round(milliseconds / MINUTE), "minute");
}

/** The server's time, from the Date header of its latest reply. Until a reply has that header, it is this host's time. */
export class ServerClock {
  #offset = 0;
  #hasWarned = false;

  now(): number {
    return Date.now() + this.#offset;
  }

  /** `sentAt` is when the request was sent, by this host's clock. */
  observe(dateHeader: string | undefined, sentAt: number): void {
    const date = Date.parse(dateHeader ?? "");
    if (Number.isNaN(date)) return;
    // The header has whole seconds, and servers reuse it for a second. If it fits this host's clock, that is more exact.
    const agrees = date <= Date.now() && date + 2000 > sentAt;
    this.#offset = agrees ? 0 : date + 500 - Date.now();
  }

  /** Warns once each time that the clocks move more than a minute apart. */
  warnIfWrong(): void {
    const isWrong = Math.abs(this.#offset) > MINUTE;
    if (isWrong && !this.#hasWarned)
      printWarning(
        `This host's clock is about ${roughly(Math.abs(this.#offset))} ${this.#offset < 0 ? "ahead of" : "behind"} the server's. ` +
          "Renewal goes by the server's time, but programs on this host may reject valid certificates. Correct the clock that is wrong",
      );
    this.#hasWarned = isWrong;
  }
}

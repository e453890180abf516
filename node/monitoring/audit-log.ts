// The audit log, on standard output.

import { fstatSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type { AuditLog, AuditRecord } from "../../server/host/index.ts";
import { escapedJson, messageOf, monotonicNow } from "../../src/base/index.ts";

const STDOUT = 1;
/** A reader that takes no line for this long has stalled. */
const STALL_MILLISECONDS = 5000;
/** Strangers cause lines too, so the lines that wait for a stalled reader are bounded. Further lines are lost. */
const MAX_WAITING_BYTES = 32 * 2 ** 20;

export class StdoutAuditLog implements AuditLog {
  readonly #warn: (message: string) => void;
  readonly #isFile: boolean = fstatSync(STDOUT).isFile();
  /** For each line that the reader has not taken yet, the function that settles its `write`. */
  readonly #waiting = new Set<(isWritten: boolean) => void>();
  #stallTimer: NodeJS.Timeout | undefined;
  #isFailing = false;
  #isStalled = false;

  constructor(warn: (message: string) => void) {
    this.#warn = warn;
    // A full disk under the log must not take the CRL down with it.
    for (const stream of [process.stdout, process.stderr])
      stream.removeAllListeners("error").on("error", () => undefined);
  }

  /** Whether the last line was lost. */
  get isFailing(): boolean {
    return this.#isFailing;
  }

  get isStalled(): boolean {
    return this.#isStalled;
  }

  async write(record: AuditRecord): Promise<boolean> {
    const line = `${escapedJson(record)}\n`;
    if (!this.#isFile) return await this.#writeToStream(line);
    try {
      // The stream would not report a write to a file that was cut short. After such a write, the broken line is ended first.
      writeFileSync(STDOUT, this.#isFailing ? `\n${line}` : line);
      return this.#noteOutcome(undefined);
    } catch (error) {
      return this.#noteOutcome(error);
    }
  }

  /** Waits for the reader to take every line, and resolves to how many lines it has not taken in that time. */
  async drain(milliseconds: number): Promise<number> {
    const deadline = monotonicNow() + milliseconds;
    while (this.#waiting.size > 0 && monotonicNow() < deadline) await sleep(20);
    return this.#waiting.size;
  }

  #noteOutcome(error: unknown): boolean {
    if (error && !this.#isFailing) this.#warn(`The audit log cannot be written: ${messageOf(error)}`);
    this.#isFailing = Boolean(error);
    return !error;
  }

  #writeToStream(line: string): Promise<boolean> | boolean {
    if (process.stdout.writableLength > MAX_WAITING_BYTES)
      return this.#noteOutcome("too many lines wait for its reader");
    return new Promise((settle) => {
      if (this.#waiting.size === 0) this.#restartStallTimer();
      this.#waiting.add(settle);
      if (this.#isStalled) settle(false);
      process.stdout.write(line, (error) => {
        this.#waiting.delete(settle);
        this.#isStalled = false;
        this.#restartStallTimer();
        settle(this.#noteOutcome(error));
      });
    });
  }

  #restartStallTimer(): void {
    this.#stallTimer ??= setTimeout(() => {
      if (this.#waiting.size === 0) return;
      this.#isStalled = true;
      this.#warn("The program that reads the audit log has stopped reading. Nothing is issued until it reads again");
      for (const settle of this.#waiting) settle(false);
    }, STALL_MILLISECONDS).unref();
    this.#stallTimer.refresh();
  }
}

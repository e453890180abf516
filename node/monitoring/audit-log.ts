// The audit log, on standard output.

import { fstatSync, writeFileSync } from "node:fs";
import type { AuditLog, AuditRecord } from "../../server/host/index.ts";
import { escapedJson, messageOf } from "../../src/base/index.ts";

const STDOUT = 1;

export class StdoutAuditLog implements AuditLog {
  readonly #warn: (message: string) => void;
  readonly #isFile: boolean = fstatSync(STDOUT).isFile();
  #isFailing = false;

  constructor(warn: (message: string) => void) {
    this.#warn = warn;
    // A full disk under the log must not take the CRL down with it.
    for (const stream of [process.stdout, process.stderr])
      stream.removeAllListeners("error").on("error", () => undefined);
  }

  /** Whether the last line was not taken whole. */
  get isFailing(): boolean {
    return this.#isFailing;
  }

  async write(record: AuditRecord): Promise<boolean> {
    const line = escapedJson(record);
    try {
      // The stream would not report a write to a file that was cut short. After such a write, the broken line is ended first.
      if (this.#isFile) writeFileSync(STDOUT, `${this.#isFailing ? "\n" : ""}${line}\n`);
      else process.stdout.write(`${line}\n`);
      if (!this.#isFile && process.stdout.errored) throw process.stdout.errored;
      this.#isFailing = false;
    } catch (error) {
      if (!this.#isFailing) this.#warn(`The audit log cannot be written: ${messageOf(error)}`);
      this.#isFailing = true;
    }
    return !this.#isFailing;
  }
}

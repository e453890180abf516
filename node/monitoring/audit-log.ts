// The audit log, on standard output.

import { fstatSync, writeFileSync } from "node:fs";
import { printWarning } from "../../cli/system/terminal.ts";
import { messageOf } from "../../src/base/index.ts";

const STDOUT = 1;

export class AuditLog {
  readonly #isFile: boolean = fstatSync(STDOUT).isFile();
  #isFailing = false;

  constructor() {
    // A full disk under the log must not take the CRL down with it.
    for (const stream of [process.stdout, process.stderr])
      stream.removeAllListeners("error").on("error", () => undefined);
  }

  /** Whether the last line was not taken whole. */
  get isFailing(): boolean {
    return this.#isFailing;
  }

  write(line: string): void {
    try {
      // The stream would pass over a write to a file that was cut short. Such a line is ended first.
      if (this.#isFile) writeFileSync(STDOUT, `${this.#isFailing ? "\n" : ""}${line}\n`);
      else process.stdout.write(`${line}\n`);
      if (!this.#isFile && process.stdout.errored) throw process.stdout.errored;
      this.#isFailing = false;
    } catch (error) {
      if (!this.#isFailing) printWarning(`The audit log cannot be written: ${messageOf(error)}`);
      this.#isFailing = true;
    }
  }
}

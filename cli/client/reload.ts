// Runs the command that makes a service load a new certificate. A marker file beside the certificate records that a
// reload is pending, so that a later run retries a reload that failed.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, rmSync } from "node:fs";
import { type FileToWrite, followLinks } from "../../node/system/index.ts";
import { Failure } from "../system/exit.ts";

export class Reload {
  readonly #command: string;
  readonly #seconds: number;
  readonly #marker: string;

  constructor(command: string, seconds: number, certPath: string) {
    this.#command = command;
    this.#seconds = seconds;
    this.#marker = `${followLinks(certPath)}.reload-pending`;
  }

  /** The marker must be written before the certificate, so that a crash between the two cannot skip the reload. */
  get marker(): FileToWrite {
    return { path: this.#marker, content: "" };
  }

  async runIfPending(): Promise<void> {
    if (!existsSync(this.#marker)) return;
    const fault = await this.#run();
    if (fault)
      throw new Failure(`The certificate was written, but the reload command ${fault}. The next run tries it again`);
    rmSync(this.#marker, { force: true });
  }

  async #run(): Promise<string | undefined> {
    // The command gets its own process group, so that a timeout also kills the processes that it started. Its output
    // goes to standard error, so that it does not mix with the output of --json.
    const hasGroups = process.platform !== "win32";
    const child = spawn(this.#command, { shell: true, stdio: ["ignore", 2, 2], detached: hasGroups });
    let isLate = false;
    const timer = setTimeout(() => {
      isLate = true;
      try {
        process.kill((hasGroups ? -1 : 1) * (child.pid as number), "SIGKILL");
      } catch {
        // The process has just ended, or now runs as another user and cannot be killed. Either way, stop waiting.
        child.unref();
        child.emit("exit", null, "SIGKILL");
      }
    }, this.#seconds * 1000);
    const [status, signal] = await once(child, "exit").finally(() => clearTimeout(timer));
    if (isLate) return `did not end within ${this.#seconds} s`;
    return status === 0 ? undefined : `ended with ${signal ?? `status ${status}`}`;
  }
}

// The command that makes a service take up a new certificate. That it is owed is kept on disk, beside the certificate.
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

  /** To be written before the certificate, so that no crash can lose it. */
  get marker(): FileToWrite {
    return { path: this.#marker, content: "" };
  }

  async runIfOwed(): Promise<void> {
    if (!existsSync(this.#marker)) return;
    const fault = await this.#run();
    if (fault)
      throw new Failure(`The certificate was written, but the reload command ${fault}. The next run tries it again`);
    rmSync(this.#marker, { force: true });
  }

  async #run(): Promise<string | undefined> {
    // In a process group of its own, so that ending it ends what it started. Its output keeps clear of --json's.
    const hasGroups = process.platform !== "win32";
    const child = spawn(this.#command, { shell: true, stdio: ["ignore", 2, 2], detached: hasGroups });
    let isLate = false;
    const timer = setTimeout(() => {
      isLate = true;
      try {
        process.kill((hasGroups ? -1 : 1) * (child.pid as number), "SIGKILL");
      } catch {
        // It has just ended, or now belongs to another user.
        child.unref();
        child.emit("exit", null, "SIGKILL");
      }
    }, this.#seconds * 1000);
    const [status, signal] = await once(child, "exit").finally(() => clearTimeout(timer));
    if (isLate) return `did not end within ${this.#seconds} s`;
    return status === 0 ? undefined : `ended with ${signal ?? `status ${status}`}`;
  }
}

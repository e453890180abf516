// A CA key in a PKCS#11 token. A lost session is replaced by a new process, which starts the module afresh.

import { type ChildProcess, fork } from "node:child_process";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../src/base/index.ts";
import type { SettingsOf } from "../../src/config/index.ts";
import type { SigningAlgorithm, SigningKey } from "../../src/issue/index.ts";
import { PACKAGE_ROOT, RpcChannel, type RpcReply } from "../system/index.ts";
import type { TokenCall } from "./pkcs11-process.ts";

/** An outage starts no more than one process in this time. */
const REOPEN_MILLISECONDS = 500;

class Session {
  readonly ready: Promise<unknown>;
  readonly channel: RpcChannel<TokenCall, Uint8Array>;
  readonly startedAt: number = Date.now();
  readonly #process: ChildProcess;

  constructor(settings: SettingsOf<"pkcs11">) {
    this.channel = new RpcChannel((call) => this.#process.send(call));
    // Standard output is the audit log.
    this.#process = fork(join(PACKAGE_ROOT, "dist/cli/pkcs11-process.js"), {
      serialization: "advanced",
      execArgv: [],
      stdio: ["ignore", 2, 2, "ipc"],
    })
      .on("message", (reply) => this.channel.receive(reply as RpcReply<Uint8Array>))
      .on("error", (error) => this.end(messageOf(error)))
      .on("exit", (status, signal) => this.end(`the module's process ended with ${signal ?? status}`));
    this.ready = this.channel.call({ open: settings });
  }

  end(reason: string): void {
    this.channel.close(reason);
    this.#process.kill("SIGKILL");
  }
}

export class Pkcs11Key implements SigningKey {
  readonly #settings: SettingsOf<"pkcs11">;
  #session: Session | undefined;
  #fatal: Error | undefined;

  constructor(settings: SettingsOf<"pkcs11">) {
    this.#settings = settings;
  }

  async sign(data: Uint8Array, algorithm: SigningAlgorithm, signal: AbortSignal): Promise<Uint8Array> {
    const wasOpen = this.#session?.channel.isClosed === false;
    return await this.#attempt({ data, algorithm }, signal).catch((error: unknown) => {
      if (!wasOpen || signal.aborted) throw error;
      return this.#attempt({ data, algorithm }, signal);
    });
  }

  close(): void {
    this.#fatal = new Error("the key is closed");
    this.#session?.end(this.#fatal.message);
  }

  async #current(): Promise<Session> {
    const last = this.#session;
    if (last?.channel.isClosed && !this.#fatal)
      await sleep(Math.max(0, last.startedAt + REOPEN_MILLISECONDS - Date.now()));
    if (this.#fatal) throw this.#fatal;
    if (this.#session === last && last?.channel.isClosed !== false) this.#session = new Session(this.#settings);
    return this.#session as Session;
  }

  async #attempt(call: TokenCall, signal: AbortSignal): Promise<Uint8Array> {
    const session = await this.#current();
    const giveUp = (): void => session.end("the module did not answer in time");
    signal.addEventListener("abort", giveUp);
    try {
      await session.ready;
      return await session.channel.call(call);
    } catch (error) {
      session.end(messageOf(error));
      if (!/CKR_PIN_/.test(messageOf(error))) throw error;
      this.#fatal = new Error(
        `${messageOf(error)}. The PIN is not tried again until a reload, as that could lock the token`,
      );
      throw this.#fatal;
    } finally {
      signal.removeEventListener("abort", giveUp);
    }
  }
}

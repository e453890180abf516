// A CA key in a PKCS#11 token. A lost session is replaced by a new process, which starts the module afresh.

import { type ChildProcess, fork } from "node:child_process";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../src/base/index.ts";
import type { SettingsOf } from "../../src/config/index.ts";
import type { SigningAlgorithm, SigningKey } from "../../src/issue/index.ts";
import { PACKAGE_ROOT, RpcChannel, type RpcReply } from "../system/index.ts";
import { isPinRefusal, PinError, PinGuard } from "./pin-guard.ts";
import type { TokenCall } from "./pkcs11-process.ts";
import type { TokenStatus } from "./token.ts";

/** An outage starts no more than one process in this time. */
const REOPEN_MILLISECONDS = 500;
const LOGOUT_MILLISECONDS = 3000;

class Session {
  readonly startedAt: number = Date.now();
  readonly #channel: RpcChannel<TokenCall, unknown>;
  readonly #process: ChildProcess;
  readonly #loggedIn: Promise<PinGuard>;
  #closing: Promise<void> | undefined;

  constructor(settings: SettingsOf<"pkcs11">, state: string) {
    this.#channel = new RpcChannel((call) => this.#process.send(call));
    // Standard output is the audit log.
    this.#process = fork(join(PACKAGE_ROOT, "dist/cli/pkcs11-process.js"), {
      serialization: "advanced",
      execArgv: [],
      stdio: ["ignore", 2, 2, "ipc"],
    })
      .on("message", (reply) => this.#channel.receive(reply as RpcReply<unknown>))
      .on("error", (error) => this.kill(messageOf(error)))
      .on("exit", (status, signal) => this.kill(`the module's process ended with ${signal ?? status}`));
    this.#loggedIn = this.#logIn(settings, state);
  }

  get isOpen(): boolean {
    return !this.#channel.isClosed && !this.#closing;
  }

  async sign(data: Uint8Array, algorithm: SigningAlgorithm): Promise<Uint8Array> {
    const guard = await this.#loggedIn;
    return (await this.#call({ data, algorithm }).catch((error: unknown) => {
      throw isPinRefusal(error) ? guard.recordRefusal(error) : error;
    })) as Uint8Array;
  }

  /** Logs out and ends the process. Calls that were already sent are answered first. */
  close(): Promise<void> {
    this.#closing ??= (async () => {
      const end = (): void => this.kill("the session is closed");
      const timer = setTimeout(end, LOGOUT_MILLISECONDS);
      await this.#channel.call("close").then(end, end);
      clearTimeout(timer);
    })();
    return this.#closing;
  }

  kill(reason: string): void {
    this.#channel.close(reason);
    this.#process.kill("SIGKILL");
  }

  async #call(call: TokenCall): Promise<unknown> {
    if (this.#closing) throw new Error("the session is closed");
    return await this.#channel.call(call);
  }

  async #logIn(settings: SettingsOf<"pkcs11">, state: string): Promise<PinGuard> {
    const guard = new PinGuard(state, (await this.#call({ open: settings })) as TokenStatus, settings.pin);
    await guard.logIn(() => this.#call("log in"));
    return guard;
  }
}

export class Pkcs11Key implements SigningKey {
  readonly #settings: SettingsOf<"pkcs11">;
  readonly #state: string;
  #session: Session | undefined;
  #pinError: PinError | undefined;
  #isClosed = false;

  /** `state` is the folder in which a refused PIN is recorded. */
  constructor(settings: SettingsOf<"pkcs11">, state: string) {
    this.#settings = settings;
    this.#state = state;
  }

  /** Whether the PIN was refused or held back. The key then signs nothing more, and a reload makes a new key. */
  get hasPinError(): boolean {
    return this.#pinError !== undefined;
  }

  async sign(data: Uint8Array, algorithm: SigningAlgorithm, signal: AbortSignal): Promise<Uint8Array> {
    const wasOpen = this.#session?.isOpen;
    return await this.#attempt(data, algorithm, signal).catch((error: unknown) => {
      if (!wasOpen || signal.aborted) throw error;
      return this.#attempt(data, algorithm, signal);
    });
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#session?.close();
  }

  async #current(): Promise<Session> {
    const last = this.#session;
    if (last && !last.isOpen && !this.#pinError)
      await Promise.all([last.close(), sleep(Math.max(0, last.startedAt + REOPEN_MILLISECONDS - Date.now()))]);
    if (this.#pinError) throw this.#pinError;
    if (this.#isClosed) throw new Error("the key is closed");
    if (this.#session === last && !last?.isOpen) this.#session = new Session(this.#settings, this.#state);
    return this.#session as Session;
  }

  async #attempt(data: Uint8Array, algorithm: SigningAlgorithm, signal: AbortSignal): Promise<Uint8Array> {
    const session = await this.#current();
    const giveUp = (): void => session.kill("the module did not answer in time");
    signal.addEventListener("abort", giveUp);
    try {
      return await session.sign(data, algorithm);
    } catch (error) {
      if (error instanceof PinError) this.#pinError = error;
      void session.close();
      throw error;
    } finally {
      signal.removeEventListener("abort", giveUp);
    }
  }
}

// Keeps a PIN that a token refused from being presented again, since a few wrong PINs lock a token. The record is in
// the state folder, because a container is restarted whatever its exit status was.

import { hash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../../src/base/index.ts";
import type { TokenStatus } from "./token.ts";

/** The token refused the PIN, or the PIN was held back. Restarting does not help, so an operator must act. */
export class PinError extends Error {}

const LOG_IN_BY_HAND =
  "To clear the token's count, log in once with the right PIN, as with `pkcs11-tool --login -O`, and then reload or start again";

/** The last login to each token. CAs that share a token take turns, so that a wrong PIN costs one try in all. */
const lastLogins = new Map<string, Promise<unknown>>();
/** Whether each folder of records was there when this process first looked, before any of its CAs could make it. */
const lastingFolders = new Map<string, boolean>();

export function isPinRefusal(error: unknown): boolean {
  return /^C_\w+ gave CKR_PIN_/.test(messageOf(error));
}

function succeeds(action: () => void): boolean {
  try {
    action();
    return true;
  } catch {
    return false;
  }
}

export class PinGuard {
  readonly #token: TokenStatus;
  readonly #folder: string;
  readonly #prefix: string;
  /** This file exists from just before a login until the token has accepted or refused the PIN. */
  readonly #unanswered: string;
  readonly #refused: string;

  constructor(state: string, token: TokenStatus, pin: string) {
    this.#token = token;
    this.#folder = join(state, "refused-pins");
    this.#prefix = hash("sha256", token.identity).slice(0, 16);
    // A whole hash would give a short PIN away. One digit fits a sixteenth of all PINs, and still tells most corrected
    // PINs from the refused PIN. It has no salt, so that the digits of several files add up to no more.
    const stem = join(this.#folder, `${this.#prefix}-${hash("sha256", pin)[0]}`);
    this.#unanswered = `${stem}.unanswered`;
    this.#refused = `${stem}.refused`;
  }

  /** Calls `logIn`, unless that could lock the token. Then it throws a PinError. */
  logIn(logIn: () => Promise<unknown>): Promise<void> {
    const inTurn = async (): Promise<void> => {
      this.#prepare();
      await logIn().catch((error: unknown) => {
        throw isPinRefusal(error) ? this.recordRefusal(error) : error;
      });
      this.#forgetRefusals();
    };
    const result = (lastLogins.get(this.#prefix) ?? Promise.resolve()).then(inTurn, inTurn);
    lastLogins.set(this.#prefix, result);
    return result;
  }

  /** Returns the error to report, which says how to try again. */
  recordRefusal(cause: unknown): PinError {
    // Renaming works on a full disk too.
    const isRecorded =
      succeeds(() => renameSync(this.#unanswered, this.#refused)) || succeeds(() => writeFileSync(this.#refused, ""));
    const advice = isRecorded
      ? `Kedge will not try this PIN again, as that could lock the token. Correct the PIN, and reload or start again. To try the same PIN, first delete ${this.#refused}`
      : `That could not be recorded in ${this.#folder}, so correct the PIN before Kedge is started again`;
    return new PinError(`the token "${this.#token.label}" refused the PIN (${messageOf(cause)}). ${advice}`);
  }

  #prepare(): void {
    const { label, isLocked, isOnFinalTry, hasRefusedPin } = this.#token;
    const heldBack = (reason: string): PinError =>
      new PinError(`the PIN was not tried, because the token "${label}" ${reason}`);
    if (isLocked) throw heldBack("is locked. Its security officer must set a new PIN");
    if (isOnFinalTry) throw heldBack(`would lock after one more wrong PIN. ${LOG_IN_BY_HAND}`);
    // A token may take so long to refuse a PIN that its answer is never seen.
    const record = [this.#refused, ...(hasRefusedPin ? [this.#unanswered] : [])].find(existsSync);
    if (record)
      throw heldBack(
        `has refused a PIN, and this may be the same PIN. If you have corrected it, or want it tried once more, delete ${record} and reload or start again`,
      );
    const hadFolder = lastingFolders.get(this.#folder) ?? existsSync(this.#folder);
    lastingFolders.set(this.#folder, hadFolder);
    const canRecord = succeeds(() => {
      mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
      if (hadFolder || !hasRefusedPin) writeFileSync(this.#unanswered, "");
    });
    if (!hasRefusedPin || (hadFolder && canRecord)) return;
    // A state folder that is new at every start, or read-only, cannot tell whose wrong PIN the token has counted.
    throw heldBack(
      canRecord
        ? `has counted a wrong PIN, and the state folder has no record of earlier logins. Check the PIN, and start again with the same state folder, which allows one try. ${LOG_IN_BY_HAND}`
        : `has counted a wrong PIN, and ${this.#folder} cannot be written to record another. ${LOG_IN_BY_HAND}`,
    );
  }

  #forgetRefusals(): void {
    lastingFolders.delete(this.#folder);
    succeeds(() => {
      for (const name of readdirSync(this.#folder)) if (name.startsWith(this.#prefix)) rmSync(join(this.#folder, name));
    });
  }
}

import { spawn } from "node:child_process";
import { once } from "node:events";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import {
  type CsrSpec,
  type KeyKind,
  type NameSpec,
  parseName,
  parseSubject,
  parseTyped,
  usualSubject,
} from "../../src/analysis/advice/index.ts";
import { Problems, read } from "../../src/kit/index.ts";
import { extKeyUsageList } from "../../src/validators/index.ts";
import { type Held, type Order, Refusal, renew } from "../client/renew.ts";
import { renewalTime, retryDelay } from "../client/schedule.ts";
import { Server, ServerError, type ServerOptions } from "../client/server.ts";
import type { CommonOptions } from "../project/project.ts";
import { Exit, Failure, UsageError } from "../system/exit.ts";
import { shownPath } from "../system/files.ts";
import { stopSignal } from "../system/stop-signal.ts";
import { print, printError, printJson, printWarning } from "../system/terminal.ts";

interface RequestOptions extends CommonOptions, ServerOptions {
  readonly ra: string;
  readonly key: string;
  readonly cert: string;
  readonly keyType: KeyKind;
  readonly subject?: string;
  readonly usage?: string[];
  readonly validHours?: number;
  readonly ifDue?: boolean;
  readonly watch?: boolean;
  readonly reload?: string;
}

// Timers stop while a machine sleeps, so the clock is looked at again this often.
const LONGEST_SLEEP_MILLISECONDS = 60_000;

function specOf(names: readonly string[], { subject, usage = [], keyType }: RequestOptions): CsrSpec {
  const san: NameSpec[] = names.map((name) => parseTyped(parseName, name));
  if (san.length === 0 && !subject) throw new UsageError("Give at least one name, or --subject");
  const problems = new Problems();
  const extKeyUsage = read(extKeyUsageList, usage, ["--usage"], problems);
  problems.throwIfAny();
  return {
    subject: subject === undefined ? usualSubject(san) : parseTyped(parseSubject, subject),
    san,
    key: keyType,
    keyUsage: [],
    extKeyUsage,
    isCa: false,
  };
}

function announce({ renewed, serial, notAfter }: Held, { cert, json }: RequestOptions): void {
  const not_after = notAfter.toISOString();
  if (json) printJson({ renewed, serial, not_after });
  else
    print(
      renewed
        ? `Wrote ${shownPath(cert)}, serial ${serial}, valid until ${not_after}.`
        : `${shownPath(cert)} is not due yet. It is valid until ${not_after}.`,
    );
}

async function reload(command: string | undefined): Promise<void> {
  if (!command) return;
  // Its output goes to standard error, which keeps --json clean.
  const [status, signal] = await once(spawn(command, { shell: true, stdio: ["ignore", 2, 2] }), "exit");
  if (status !== 0)
    throw new Failure(`The certificate was written, but the reload command ended with ${signal ?? `status ${status}`}`);
}

async function keepRenewing(order: Order, options: RequestOptions): Promise<void> {
  const signal = stopSignal();
  let failures = 0;
  let owesReload = false;
  while (!signal.aborted) {
    let next: number;
    try {
      const held = await renew(order, true);
      announce(held, options);
      owesReload ||= held.renewed;
      if (owesReload) await reload(options.reload);
      [owesReload, failures] = [false, 0];
      next = Math.max(renewalTime(held, Math.random()), Date.now() + retryDelay(1, 0));
    } catch (error) {
      const delay = Math.max(
        retryDelay(++failures, Math.random()),
        error instanceof ServerError ? error.retryAfterSeconds * 1000 : 0,
      );
      printError(error);
      printWarning(`Trying again in ${Math.ceil(delay / 1000)} s`);
      next = Date.now() + delay;
    }
    while (!signal.aborted && Date.now() < next) {
      await sleep(Math.min(next - Date.now(), LONGEST_SLEEP_MILLISECONDS), undefined, { signal }).catch(
        () => undefined,
      );
    }
  }
}

export async function run(names: string[], options: RequestOptions): Promise<number> {
  if (resolve(options.key) === resolve(options.cert)) throw new UsageError("--key and --cert must be two files");
  const order = {
    server: new Server(options),
    authority: options.ra,
    spec: specOf(names, options),
    validHours: options.validHours,
    keyPath: options.key,
    certPath: options.cert,
  };
  if (options.watch) {
    await keepRenewing(order, options);
    return Exit.pass;
  }
  const held = await renew(order, options.ifDue ?? false).catch((error: unknown) => {
    if (options.json && error instanceof Refusal) printJson(error.report);
    throw error;
  });
  announce(held, options);
  if (held.renewed) await reload(options.reload);
  return Exit.pass;
}

// What stays while configs come and go: the ports, the ledger, the server's certificate and the timers.

import { setTimeout as sleep } from "node:timers/promises";
import { pickAuthority } from "../../cli/project/project.ts";
import { type Loaded, load, warnOfReplacedCas } from "../../cli/serve/load-config.ts";
import type { Endpoint, ServeSettings, TlsSource } from "../../cli/serve/settings.ts";
import { printError, printWarning } from "../../cli/system/terminal.ts";
import { runSchedule } from "../../server/app/index.ts";
import { audit, auditError, Exchange, type HttpError, sendAuditTo, unavailable } from "../../server/http/index.ts";
import type { Database } from "../../server/ledger/index.ts";
import { HOUR, messageOf, shorten } from "../../src/base/index.ts";
import { renewalTime } from "../../src/issue/index.ts";
import { appHandler } from "../http/handler.ts";
import { type Handler, Listener, type TlsPair } from "../http/listener.ts";
import { SqliteDatabase } from "../ledger/sqlite.ts";
import { ledgerToServe } from "../ledger/state-folder.ts";
import { AuditLog } from "../monitoring/audit-log.ts";
import { Metrics } from "../monitoring/metrics.ts";
import {
  certificateInFiles,
  isDueForRenewal,
  issueOwnCertificate,
  type ServerCertificate,
} from "../tls/server-certificate.ts";

const TLS_CHECK_MILLISECONDS = { soonest: 1000, afterFailure: 10_000, latest: 60_000 };

const noRecord = (): HttpError =>
  unavailable("log_unavailable", "The audit log cannot be written, and there is no ledger, so nothing is issued");

export interface Urls {
  readonly main: string;
  readonly crls: string | undefined;
  readonly metrics: string | undefined;
}

export class NodeHost {
  readonly #settings: ServeSettings;
  readonly #metrics = new Metrics();
  readonly #stopping = new AbortController();
  readonly #listeners: Listener[] = [];
  readonly #log = new AuditLog();
  #loaded: Loaded | undefined;
  #database: SqliteDatabase | undefined;
  #certificate: ServerCertificate | undefined;
  #changes: Promise<unknown> = Promise.resolve();
  #housekeeping: Promise<void> = Promise.resolve();

  constructor(settings: ServeSettings) {
    this.#settings = settings;
    sendAuditTo((line, record) => {
      this.#log.write(line);
      if (this.#log.isFailing) this.#metrics.count({ event: "log_failed" });
      if (record.event === "issued" && this.#hasNoRecord) throw noRecord();
      this.#metrics.count(record);
    });
  }

  get loaded(): Loaded {
    return this.#loaded as Loaded;
  }

  get #hasNoRecord(): boolean {
    return this.#log.isFailing && this.#loaded?.service.config.file.ledger === false;
  }

  start(): Promise<Urls> {
    return this.#inTurn(async () => {
      await this.#load();
      const { main, crls, metrics, proxies, tls } = this.#settings;
      const fetch = (request: Request): Response | Promise<Response> => this.#answer(request);
      const serving = (isForCrls: boolean): Handler => this.#metrics.timing(appHandler({ fetch, proxies, isForCrls }));
      const urls = {
        main: await this.#listen(main, serving(false), this.#certificate?.pair),
        crls: crls && (await this.#listen(crls, serving(true))),
        metrics: metrics && (await this.#listen(metrics, this.#metrics.handler)),
      };
      // As in a Worker, what a plugin leaves behind fails no request.
      process.on("uncaughtException", (error) => auditError(undefined, error));
      void this.#repeat(() => this.#keepHouse().then(() => HOUR));
      if (tls && "names" in tls) void this.#repeat(() => this.#inTurn(() => this.#renew(tls)));
      return urls;
    });
  }

  /** Changes nothing unless all of it loads. */
  reload(): Promise<void> {
    return this.#inTurn(async () => {
      if (this.#stopping.signal.aborted || this.#listeners.length === 0) return;
      try {
        await this.#load();
        audit(undefined, "config_reloaded", {});
        void this.#keepHouse();
      } catch (error) {
        this.#metrics.noteFailedReload();
        audit(undefined, "reload_failed", { error: shorten(messageOf(error), 1000) });
        printError(error);
        printWarning("The change was not loaded. The last good config is still being served");
      }
    });
  }

  /** Returns how many requests had to be cut off. */
  async stop(): Promise<number> {
    this.#stopping.abort();
    const cutOff = await Promise.all(this.#listeners.map((listener) => listener.stop()));
    await this.#changes;
    this.#loaded?.close();
    await this.#database?.close();
    return cutOff.reduce((sum, count) => sum + count, 0);
  }

  #answer(request: Request): Response | Promise<Response> {
    // Only a line that is written shows that the log is back.
    if (this.#hasNoRecord) audit(undefined, "log_resumed", {});
    return this.#hasNoRecord ? new Exchange(request, {}).fail(noRecord()) : this.loaded.fetch(request);
  }

  #inTurn<Result>(change: () => Promise<Result>): Promise<Result> {
    const result = this.#changes.then(change);
    this.#changes = result.catch(() => undefined);
    return result;
  }

  async #listen({ host, port }: Endpoint, handler: Handler, tls?: TlsPair): Promise<string> {
    const listener = new Listener(handler, tls);
    this.#listeners.push(listener);
    return await listener.listen(host, port);
  }

  async #load(): Promise<void> {
    const ledger = async (): Promise<Database> => {
      this.#database ??= await SqliteDatabase.open(ledgerToServe(this.#settings.state));
      return this.#database;
    };
    const loaded = await load({ ...this.#settings, ledger });
    const { tls } = this.#settings;
    if (tls) {
      await this.#refreshCertificate(tls, loaded).catch((error: unknown) => {
        loaded.close();
        throw error;
      });
    }
    if (this.#loaded) warnOfReplacedCas(this.#loaded, loaded);
    this.#loaded?.retire();
    this.#loaded = loaded;
    this.#metrics.noteLoaded(loaded.service.config, loaded.cas);
  }

  async #refreshCertificate(source: TlsSource, { service, env }: Loaded): Promise<void> {
    if ("certFile" in source) this.#certificate = certificateInFiles(source.certFile, source.keyFile);
    else {
      const authority = await service.authority(pickAuthority(service.config, source.authority, "--tls-ra").name, env);
      if (this.#certificate && !(await isDueForRenewal(this.#certificate, authority))) return;
      this.#certificate = await issueOwnCertificate(authority, source.names);
    }
    this.#listeners[0]?.useCertificate(this.#certificate.pair);
    this.#metrics.noteTls(this.#certificate.own ? "own" : "file", this.#certificate.notAfter);
  }

  /** Returns how long to wait before the next look. */
  async #renew(source: TlsSource): Promise<number> {
    const { soonest, afterFailure, latest } = TLS_CHECK_MILLISECONDS;
    try {
      await this.#refreshCertificate(source, this.loaded);
      return Math.max(soonest, Math.min(latest, renewalTime(this.#certificate as ServerCertificate) - Date.now()));
    } catch (error) {
      auditError(undefined, new Error(`The server's own certificate was not renewed: ${messageOf(error)}`));
      return afterFailure;
    }
  }

  /** The hourly job, until nothing is left to prune. It logs its own faults. */
  #keepHouse(): Promise<void> {
    this.#housekeeping = this.#housekeeping.then(async () => {
      const step = (): Promise<boolean> => runSchedule(this.loaded.service, this.loaded.env).catch(() => true);
      while (!this.#stopping.signal.aborted && !(await step()));
    });
    return this.#housekeeping;
  }

  /** `job` returns how long to wait before it runs again. */
  async #repeat(job: () => Promise<number>): Promise<void> {
    const { signal } = this.#stopping;
    while (!signal.aborted) await sleep(await job(), undefined, { signal }).catch(() => undefined);
  }
}

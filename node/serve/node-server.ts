// What stays while configs come and go: the ports, the ledger, the server's certificate and the timers.

import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { configWarnings, confirmedTime, noteClockJump, runHourlyJob } from "../../server/app/index.ts";
import type { AuditLog } from "../../server/host/index.ts";
import { audit, auditError, logUnavailable, Responder } from "../../server/http/index.ts";
import { SqliteLedger } from "../../server/ledger/sqlite/index.ts";
import { HOUR, messageOf, shorten } from "../../src/base/index.ts";
import { renewalTime } from "../../src/issue/index.ts";
import { appHandler, type Handler, Listener, type TlsPair } from "../http/index.ts";
import { ArchiveFolder, ledgerToServe, SqliteFile } from "../ledger/index.ts";
import { countingLog, Metrics, StdoutAuditLog, watchClock } from "../monitoring/index.ts";
import { PinError } from "../pkcs11/index.ts";
import { certificateInFiles, isDueForRenewal, issueOwnCertificate, type ServerCertificate } from "../tls/index.ts";
import { NodeHost, type Storage } from "./node-host.ts";
import { RunningConfig } from "./running-config.ts";
import type { Endpoint, ServerSettings, TlsSource } from "./settings.ts";

const TLS_CHECK_MILLISECONDS = { soonest: 1000, afterFailure: 10_000, latest: 60_000 };

const DRAIN_MILLISECONDS = 30_000;

export interface Urls {
  readonly main: string;
  readonly crls: string | undefined;
  readonly metrics: string | undefined;
}

export class NodeServer {
  readonly #settings: ServerSettings;
  readonly #metrics = new Metrics();
  readonly #stopping = new AbortController();
  readonly #listeners: Listener[] = [];
  readonly #log: StdoutAuditLog;
  readonly #countingLog: AuditLog;
  #running: RunningConfig | undefined;
  #ledgerFile: SqliteFile | undefined;
  #storage: Storage | undefined;
  #certificate: ServerCertificate | undefined;
  #changes: Promise<unknown> = Promise.resolve();
  #hourlyJob: Promise<void> = Promise.resolve();

  constructor(settings: ServerSettings) {
    this.#settings = settings;
    this.#log = new StdoutAuditLog(settings.warn);
    this.#countingLog = countingLog(this.#log, this.#metrics);
  }

  get running(): RunningConfig {
    return this.#running as RunningConfig;
  }

  get #tls(): TlsPair | undefined {
    return this.#certificate && { ...this.#certificate.pair, ca: this.#running?.clientCas ?? [] };
  }

  #useTls(): void {
    if (this.#tls) this.#listeners[0]?.useCertificate(this.#tls);
  }

  get #hasNoRecord(): boolean {
    return this.#log.isFailing && this.#running?.service.config.file.ledger === false;
  }

  start(): Promise<Urls> {
    return this.#inTurn(async () => {
      await this.#load();
      // The ledger may just have been restored, and the CRL numbers must not fall.
      await this.#storage?.ledger.reissueCrls(Date.now()).catch((error: unknown) => auditError(this.running, error));
      const { main, crls, metrics, proxies, publicUrl, tls } = this.#settings;
      const fetch = (request: Request): Response | Promise<Response> => this.#answer(request);
      const serving = (isForCrls: boolean): Handler =>
        this.#metrics.timing(appHandler({ fetch, proxies, publicUrl, isForCrls }));
      const urls = {
        main: await this.#listen(main, serving(false), this.#tls),
        crls: crls && (await this.#listen(crls, serving(true))),
        metrics: metrics && (await this.#listen(metrics, this.#metrics.handler)),
      };
      // An error that a plugin throws after its call has returned must not end the server.
      process.on("uncaughtException", (error) => auditError(this.running, error));
      void this.#repeat(() => this.#runHourlyJob().then(() => HOUR));
      if (tls && "names" in tls) void this.#repeat(() => this.#inTurn(() => this.#renew(tls)));
      watchClock((from, to) => void this.#onClockJump(from, to), this.#stopping.signal);
      return urls;
    });
  }

  /** Nothing changes unless the whole config loads. */
  reload(): Promise<void> {
    return this.#inTurn(async () => {
      if (this.#stopping.signal.aborted || this.#listeners.length === 0) return;
      try {
        await this.#load();
        audit(this.running, "config_reloaded", {});
        void this.#runHourlyJob();
      } catch (error) {
        this.#metrics.noteFailedReload();
        audit(this.running, "reload_failed", { error: shorten(messageOf(error), 1000) });
        this.#settings.reportError(error);
        this.#settings.warn("The change was not loaded. The last good config is still being served");
      }
    });
  }

  /** Returns how many requests had to be cut off, and how many audit lines the log's reader did not take in time. */
  async stop(): Promise<{ cutOff: number; linesLost: number }> {
    this.#stopping.abort();
    const cutOff = await Promise.all(this.#listeners.map((listener) => listener.stop()));
    await this.#changes;
    await this.#running?.host.close();
    await this.#ledgerFile?.close();
    return {
      cutOff: cutOff.reduce((sum, count) => sum + count, 0),
      linesLost: await this.#log.drain(DRAIN_MILLISECONDS),
    };
  }

  async #onClockJump(from: number, to: number): Promise<void> {
    const { tls } = this.#settings;
    const { host } = this.running;
    await noteClockJump(host, this.#storage !== undefined, from, to, "The system's clock was set").catch(
      (error: unknown) => auditError({ host }, error),
    );
    if (tls && "names" in tls) await this.#inTurn(() => this.#renew(tls));
  }

  #answer(request: Request): Response | Promise<Response> {
    // Only a line that is written shows that the log is back.
    if (this.#hasNoRecord) audit(this.running, "log_resumed", {});
    return this.#hasNoRecord ? new Responder(request).fail(logUnavailable()) : this.running.fetch(request);
  }

  #inTurn<Result>(change: () => Promise<Result>): Promise<Result> {
    const result = this.#changes.then(change);
    this.#changes = result.catch(() => undefined);
    return result;
  }

  async #listen({ host, port }: Endpoint, handler: Handler, tls?: TlsPair): Promise<string> {
    const listener = new Listener(handler, tls);
    this.#listeners.push(listener);
    return await listener.listen(host, port, ({ message }) => this.#settings.warn(message));
  }

  async #openStorage(): Promise<Storage> {
    const { state } = this.#settings;
    this.#ledgerFile ??= await SqliteFile.open(ledgerToServe(state));
    this.#storage ??= { ledger: new SqliteLedger(this.#ledgerFile), archive: new ArchiveFolder(state) };
    return this.#storage;
  }

  async #load(): Promise<void> {
    const { tls, readDeployment, warn } = this.#settings;
    const deployment = await readDeployment();
    const storage = deployment.config.file.ledger ? await this.#openStorage() : undefined;
    const host = new NodeHost(
      dirname(deployment.path),
      this.#settings.state,
      deployment.secrets,
      this.#countingLog,
      storage,
    );
    let next: RunningConfig;
    try {
      next = await RunningConfig.start(deployment, host, this.#running);
      // A ledger's first reading of the clock is checked against its latest decision, so it comes before any new decision.
      if (storage && !this.#running) await confirmedTime(host).catch((error: unknown) => auditError({ host }, error));
      if (tls) await this.#refreshCertificate(tls, next);
    } catch (error) {
      const failure = host.hasPinError ? new PinError(messageOf(error)) : error;
      await host.close();
      throw failure;
    }
    // A ledger that cannot be read is for /healthz to report.
    for (const warning of await configWarnings(next.service, host).catch(() => [])) warn(warning);
    this.#running?.release();
    this.#running = next;
    this.#useTls();
    this.#metrics.noteLoaded(next.service.config, next.cas);
  }

  async #refreshCertificate(source: TlsSource, { service, host }: RunningConfig): Promise<void> {
    if ("certFile" in source) this.#certificate = certificateInFiles(source.certFile, source.keyFile);
    else {
      const authority = await service.authority(source.authorityIn(service.config), host);
      if (this.#certificate && !(await isDueForRenewal(this.#certificate, authority))) return;
      this.#certificate = await issueOwnCertificate(authority, host, source.names);
    }
    this.#useTls();
    this.#metrics.noteTls(this.#certificate.own ? "own" : "file", this.#certificate.notAfter);
  }

  /** Returns how long to wait before the next look. */
  async #renew(source: TlsSource): Promise<number> {
    const { soonest, afterFailure, latest } = TLS_CHECK_MILLISECONDS;
    try {
      await this.#refreshCertificate(source, this.running);
      return Math.max(soonest, Math.min(latest, renewalTime(this.#certificate as ServerCertificate) - Date.now()));
    } catch (error) {
      auditError(this.running, new Error(`The server's own certificate was not renewed: ${messageOf(error)}`));
      return afterFailure;
    }
  }

  /** Runs the job again and again until nothing is left to prune. The job logs its own faults. */
  #runHourlyJob(): Promise<void> {
    this.#hourlyJob = this.#hourlyJob.then(async () => {
      const step = (): Promise<boolean> => runHourlyJob(this.running.service, this.running.host).catch(() => true);
      while (!this.#stopping.signal.aborted && !(await step()));
    });
    return this.#hourlyJob;
  }

  /** `job` returns how long to wait before it runs again. */
  async #repeat(job: () => Promise<number>): Promise<void> {
    const { signal } = this.#stopping;
    while (!signal.aborted) await sleep(await job(), undefined, { signal }).catch(() => undefined);
  }
}

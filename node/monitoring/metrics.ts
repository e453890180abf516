// Prometheus metrics. Every label's values come from the config or a fixed list, so a caller cannot add a series.

import { Counter, Gauge, Histogram, Registry } from "prom-client";
import type { AuditRecord } from "../../server/host/index.ts";
import type { Config } from "../../src/config/index.ts";
import type { Signer } from "../../src/issue/index.ts";
import { FIXED_STEPS } from "../../src/policy/index.ts";
import type { Handler } from "../http/index.ts";

const ROUTE =
  /^(?:https?:\/\/[^/]*)?(?:\/v1\/(sign|check|ca|policy|certs|overview|caller|revoke|crl|eab|tokens|enrol|renew|status)\b|\/(acme|healthz)\b|(?:\/[^/]*)?\/\.well-known\/(est)\/)/;
const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];
const OUTCOMES = ["issued", "refused"];

export class Metrics {
  readonly #registry = new Registry();
  readonly #decisions = new Counter(this.#about("decisions_total", "CSRs issued and refused.", "authority", "outcome"));
  readonly #failures = new Counter(
    this.#about("validator_failures_total", "Refusals, by each validator that failed.", "authority", "validator"),
  );
  readonly #events = new Counter(this.#about("events_total", "Every other line of the audit log.", "event"));
  readonly #latency = new Histogram({
    ...this.#about("request_duration_seconds", "From a request's headers to its reply.", "route", "status"),
    buckets: SECONDS,
  });
  readonly #caExpiry = new Gauge(
    this.#about("ca_expiry_timestamp_seconds", "When the first certificate of a CA's chain expires.", "ca"),
  );
  readonly #tlsExpiry = new Gauge(
    this.#about("tls_expiry_timestamp_seconds", "When the server's own certificate expires.", "source"),
  );
  readonly #reloaded = new Gauge(this.#about("config_last_reload_successful", "0 while an earlier config is served."));

  #about(name: string, help: string, ...labelNames: string[]) {
    return { name: `kedge_${name}`, help, labelNames, registers: [this.#registry] };
  }

  count({ event, authority, failed }: AuditRecord): void {
    if (!OUTCOMES.includes(event)) {
      this.#events.inc({ event });
      return;
    }
    this.#decisions.inc({ authority: authority as string, outcome: event });
    for (const validator of (failed as string[] | undefined) ?? [])
      this.#failures.inc({ authority: authority as string, validator });
  }

  /** Each series starts at 0, as a rate cannot be taken of its first increase otherwise. */
  noteLoaded({ authorities }: Config, cas: ReadonlyMap<string, Signer>): void {
    for (const { name: authority, policy } of authorities.values()) {
      for (const outcome of OUTCOMES) this.#decisions.inc({ authority, outcome }, 0);
      for (const validator of [...FIXED_STEPS, ...policy.parts.steps.map(({ name }) => name)])
        this.#failures.inc({ authority, validator }, 0);
    }
    for (const event of ["error", "ledger_failed", "log_failed"]) this.#events.inc({ event }, 0);
    this.#caExpiry.reset();
    for (const [ca, { issuer }] of cas) this.#caExpiry.set({ ca }, Date.parse(issuer.not_after) / 1000);
    this.#reloaded.set(1);
  }

  noteFailedReload(): void {
    this.#reloaded.set(0);
  }

  noteTls(source: "file" | "own", notAfter: number): void {
    this.#tlsExpiry.set({ source }, notAfter / 1000);
  }

  timing(handler: Handler): Handler {
    return async (request, response) => {
      const start = performance.now();
      await handler(request, response);
      // By now the handler has removed any path prefix from the URL.
      const route =
        ROUTE.exec(request.url ?? "")
          ?.slice(1)
          .find(Boolean) ?? "other";
      this.#latency.observe({ route, status: response.statusCode }, (performance.now() - start) / 1000);
    };
  }

  readonly handler: Handler = async ({ url }, response) => {
    if (url?.split("?")[0] !== "/metrics") response.writeHead(404).end("This port serves only /metrics\n");
    else response.writeHead(200, { "Content-Type": this.#registry.contentType }).end(await this.#registry.metrics());
  };
}

// One config that has been shown ready to sign. A reload starts another beside it.

import type { Hono } from "hono";
import { buildApp } from "../../server/app/index.ts";
import { Service } from "../../server/pipeline/index.ts";
import type { Ca } from "../../src/issue/index.ts";
import { inFile } from "../system/index.ts";
import type { NodeHost } from "./node-host.ts";
import type { Deployment } from "./settings.ts";

export class RunningConfig {
  readonly service: Service;
  readonly host: NodeHost;
  readonly cas: ReadonlyMap<string, Ca>;
  readonly #app: Hono;
  /** The requests in flight, plus one for as long as this is the current config. */
  #users = 1;

  /** Throws a UsageError, or a SignerError if a key does not sign. */
  static async start(
    { path, config, site, approve }: Deployment,
    host: NodeHost,
    earlier: RunningConfig | undefined,
  ): Promise<RunningConfig> {
    return await inFile(path, async () => {
      const service = new Service(config, earlier?.service);
      const cas = await service.check(host);
      await approve(cas);
      return new RunningConfig(
        service,
        host,
        cas,
        buildApp(service, site, () => host),
      );
    });
  }

  private constructor(service: Service, host: NodeHost, cas: ReadonlyMap<string, Ca>, app: Hono) {
    this.service = service;
    this.host = host;
    this.cas = cas;
    this.#app = app;
  }

  /** The CAs whose certificates a TLS client is asked for. Asking makes a browser show a dialog, so only EST's renewal asks. */
  get clientCas(): string[] {
    const isNeeded = [...this.service.config.authorities.values()].some(({ hasEst, renewal }) => hasEst && renewal);
    return isNeeded ? [...this.cas.values()].map(({ pem }) => pem) : [];
  }

  async fetch(request: Request): Promise<Response> {
    this.#users++;
    try {
      return await this.#app.fetch(request);
    } finally {
      this.release();
    }
  }

  /** Called when another config takes over. The host is closed once the last request is answered. */
  release(): void {
    if (--this.#users === 0) void this.host.close();
  }
}

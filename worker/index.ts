// The `kedge/worker` entry. Whatever is exported here stays compatible in every later release.

import type { Hono } from "hono";
import { buildApp, runHourlyJob } from "../server/app/index.ts";
import { PAGE_FILES } from "../server/page-files.js";
import { Service } from "../server/pipeline/index.ts";
import { type ConfigSource, loadConfig } from "../src/config/index.ts";
import type { CustomValidators } from "../src/policy/index.ts";
import { ConfigError } from "../src/validator-api/index.ts";
import { warmUp } from "./warm-up.ts";
import { WorkerHost } from "./worker-host.ts";

export type App = Hono & {
  /** Warns of a CA that is about to expire, and prunes the ledger. Call it from a Cron Trigger. */
  scheduled(controller: unknown, env: object): Promise<void>;
};

export interface AppOptions {
  /** config.json, as text or parsed. Secrets and CAs must be `{"env": NAME}`, so that none is in the bundle. */
  readonly config: ConfigSource;
  /** Custom validators by name, in place of the config's `plugins`. */
  readonly validators?: CustomValidators;
  /** Custom signers by name, in place of the config's `plugins`. */
  readonly signers?: Readonly<Record<string, unknown>>;
  /** The source of an ES module that exports the custom validators which the page may run. The page defers the others. */
  readonly pageValidators?: string;
  /** The `env` of `cloudflare:workers`. With it the CAs are loaded at start-up, so that the first request need not load them. */
  readonly env?: object;
  /** Names this build in the `X-Kedge-Revision` header of /healthz, by which `kedge deploy --url` knows it. */
  readonly revision?: string;
}

/** A fault in the config is kept, not thrown, so that the Worker starts and can say what is wrong. */
function startService({ config, validators, signers }: AppOptions): Service | ConfigError {
  try {
    return new Service(loadConfig(config, { validators, signers }));
  } catch (error) {
    if (error instanceof ConfigError) return error;
    throw error;
  }
}

/** Kedge as a Hono app. Export it as a Worker's default, or mount it in your own with `route`. */
export function createApp(options: AppOptions): App {
  const service = startService(options);
  // If the runtime forbids a step at start-up, the first request is only slower.
  warmUp().catch(() => undefined);
  if (options.env && service instanceof Service) void service.prepareAll(new WorkerHost(options.env));
  const site = { pageFiles: PAGE_FILES, pageValidators: options.pageValidators, revision: options.revision };
  const app = buildApp(service, site, (context) => new WorkerHost(context.env ?? {}, context));
  return Object.assign(app, {
    async scheduled(_controller: unknown, env: object): Promise<void> {
      if (service instanceof ConfigError) throw service;
      await runHourlyJob(service, new WorkerHost(env));
    },
  });
}

// The built `kedge/worker` in workerd, with its bindings and its D1 database open to the test.
import { join } from "node:path";
import { buildSync } from "esbuild";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { atEnd } from "./fixture.js";
import { basic, configWith } from "./kedge.js";
import { ROOT } from "./scratch.js";

export function workerConfig(authorities, rest) {
  return configWith(authorities, { ...rest, signing_ca: { local: { cert: { env: "CERT" }, key: { env: "KEY" } } } });
}

export function workerScript(config, source = "export default createApp({ config });") {
  const contents = `import { createApp } from "./dist/lib/worker/index.js"; const config = ${JSON.stringify(config)}; ${source}`;
  return buildSync({ stdin: { contents, resolveDir: join(ROOT) }, bundle: true, write: false, format: "esm" })
    .outputFiles[0].text;
}

export async function startWorker(config, bindings, { source, ledger = true, ...settings } = {}) {
  const script = workerScript(config, source);
  const log = [];
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      modules: [{ type: "ESModule", path: "worker.js", contents: script }],
      compatibilityDate: "2026-12-01",
      bindings,
      d1Databases: ledger ? ["LEDGER"] : [],
      cf: false,
      unsafeTriggerHandlers: true,
      handleStructuredLogs: ({ message }) => log.push(message),
      ...settings,
    }),
  );
  atEnd(() => miniflare.dispose());
  const { origin } = await miniflare.ready;
  return {
    log,
    url: origin,
    database: ledger ? await miniflare.getD1Database("LEDGER") : undefined,
    get: (path) => fetch(origin + path, { headers: basic() }),
    sign: (body, path = "/v1/sign/default") => fetch(origin + path, { method: "POST", body, headers: basic() }),
  };
}

/** Several configs on one ledger, as isolates and successive deployments are. `via(name)` is a fetch that reaches one. */
export async function startApps(configs, bindings) {
  const source = `const apps = Object.fromEntries(Object.entries(config).map(([name, config]) => [name, createApp({ config })]));
    const [first] = Object.values(apps);
    export default { fetch: (request, env) => (apps[request.headers.get("X-App")] ?? first).fetch(request, env), scheduled: first.scheduled };`;
  const worker = await startWorker(configs, bindings, { source });
  return {
    ...worker,
    via:
      (app) =>
      (url, init = {}) =>
        fetch(url, { ...init, headers: { ...init.headers, "X-App": app } }),
    /** Runs a statement on the ledger, and gives its rows. */
    sql: async (sql, ...values) =>
      (
        await worker.database
          .prepare(sql)
          .bind(...values)
          .all()
      ).results,
    runSchedule: () => fetch(`${worker.url}/cdn-cgi/local/scheduled`),
    audit: () => worker.log.filter((line) => line.startsWith("{")).map((line) => JSON.parse(line)),
  };
}

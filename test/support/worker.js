// The built `kedge/worker` in workerd, with its bindings and its D1 database open to the test.

import { join } from "node:path";
import { buildSync } from "esbuild";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { COMPATIBILITY_DATE } from "../../cli/dev/miniflare.ts";
import { atEnd } from "./fixture.js";
import { basic, configWith } from "./kedge.js";
import { ROOT } from "./scratch.js";

export function workerConfig(authorities, rest) {
  return configWith(authorities, {
    ...rest,
    signing_ca: { local: { cert: { env: "CERT" }, key: { env: "KEY" } }, ...rest?.signing_ca },
  });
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
      compatibilityDate: COMPATIBILITY_DATE,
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

// Starts each server on one core, logging to a file. The benchmark itself, and wrk, keep to the other core.

import { execFileSync } from "node:child_process";
import { createPrivateKey } from "node:crypto";
import { chmodSync, readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { DatabaseSync } from "node:sqlite";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { COMPATIBILITY_DATE } from "../../cli/dev/miniflare.ts";
import { CLI, launch } from "../support/kedge.js";
import { eventually, freePort } from "../support/system.js";

const WORKERD = createRequire(import.meta.resolve("miniflare"))("workerd").default;
const allowedCores = /list: (.*)/.exec(execFileSync("taskset", ["-cp", String(process.pid)], { encoding: "utf8" }))[1];
export const [SERVER_CORE, CLIENT_CORE = SERVER_CORE] = allowedCores.split(/[,-]/);

export function pin(pid, cores = allowedCores) {
  execFileSync("taskset", ["-acp", cores, String(pid)]);
}

function ownWorkerds() {
  const children = readFileSync(`/proc/${process.pid}/task/${process.pid}/children`, "utf8").trim().split(" ");
  return children.filter((pid) => pid && readFileSync(`/proc/${pid}/comm`, "utf8").includes("workerd"));
}

export function cpuMilliseconds(pid) {
  const threads = readdirSync(`/proc/${pid}/task`);
  return (
    threads.reduce(
      (sum, thread) => sum + Number(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, "utf8").split(" ")[0]),
      0,
    ) / 1e6
  );
}

export function residentMegabytes(pid) {
  return Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1024;
}

/** Each copy is an isolate with a direct socket: Miniflare's development proxy would be the bottleneck. */
export async function startWorkerd(scratch, { script, bindings }, { ledgerFolder, copies = 1 } = {}) {
  const names = Array.from({ length: copies }, (_, index) => `copy${index}`);
  const before = ownWorkerds();
  const log = scratch.path(`${crypto.randomUUID()}.log`);
  process.env.MINIFLARE_WORKERD_PATH = scratch.write(
    `${crypto.randomUUID()}.sh`,
    `#!/bin/sh\nexec taskset -c ${SERVER_CORE} "${WORKERD}" "$@" >"${log}"\n`,
  );
  chmodSync(process.env.MINIFLARE_WORKERD_PATH, 0o755);
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      cf: false,
      host: "127.0.0.1",
      resourcePersistencePath: ledgerFolder,
      workers: names.map((name) => ({
        name,
        modules: [{ type: "ESModule", path: "worker.js", contents: script }],
        compatibilityDate: COMPATIBILITY_DATE,
        bindings,
        d1Databases: ledgerFolder ? { LEDGER: "ledger" } : {},
        unsafeDirectSockets: [{ host: "127.0.0.1", port: 0 }],
      })),
    }),
  );
  const urls = await Promise.all(names.map(async (name) => (await miniflare.unsafeGetDirectURL(name)).origin));
  const pid = ownWorkerds().find((candidate) => !before.includes(candidate));
  delete process.env.MINIFLARE_WORKERD_PATH;
  return { url: urls[0], urls, pid, log, miniflare, stop: () => miniflare.dispose() };
}

/** `kedge serve` on the folder's config.json. */
export async function startServe(scratch, { bindings }) {
  const port = await freePort();
  const words = [SERVER_CORE, process.execPath, CLI, "serve", "--port", String(port), "--state", "serve-state"];
  const running = launch("sh", ["-c", 'exec taskset -c "$@" >serve.log', "-", ...words], {
    cwd: scratch.folder,
    env: bindings,
  });
  const url = `http://127.0.0.1:${port}`;
  await eventually("kedge serve to listen", () => fetch(url).catch(() => undefined), 20);
  return { url, pid: running.pid, stop: () => running.stop() };
}

export function bundled(file) {
  const entryPoints = [fileURLToPath(new URL(file, import.meta.url))];
  return buildSync({ entryPoints, bundle: true, write: false, format: "esm", define: { window: "globalThis" } })
    .outputFiles[0].text;
}

export function floorWorker(scratch) {
  const CA_JWK = JSON.stringify(createPrivateKey(scratch.read("ca.key")).export({ format: "jwk" }));
  return { script: bundled("floor-worker.js"), bindings: { CA_JWK } };
}

export async function startFloor(scratch, withLedger) {
  const server = await startWorkerd(scratch, floorWorker(scratch), {
    ledgerFolder: withLedger ? scratch.path("floor-ledger") : undefined,
  });
  if (withLedger)
    await (await server.miniflare.getD1Database("LEDGER")).exec(
      "CREATE TABLE signatures (id INTEGER PRIMARY KEY, signature TEXT, request TEXT)",
    );
  return server;
}

export async function startCfssl(scratch, withLedger) {
  const port = await freePort();
  const profile = scratch.write("cfssl.json", {
    signing: { default: { expiry: "24h", usages: ["digital signature", "server auth"] } },
  });
  const words = [
    "serve",
    "-address",
    "127.0.0.1",
    "-port",
    String(port),
    "-ca",
    "ca.crt",
    "-ca-key",
    "ca.key",
    "-config",
    profile,
  ];
  if (withLedger) {
    const database = new DatabaseSync(scratch.path("cfssl.db"));
    // In write-ahead mode, as Miniflare's D1 is.
    database.exec(`PRAGMA journal_mode = WAL;
      CREATE TABLE certificates (serial_number, authority_key_identifier, ca_label, status, reason, expiry, revoked_at, pem,
        PRIMARY KEY (serial_number, authority_key_identifier))`);
    database.close();
    words.push("-db-config", scratch.write("cfssl-db.json", { driver: "sqlite3", data_source: "cfssl.db" }));
  }
  const running = launch("sh", ["-c", 'exec taskset -c "$0" cfssl "$@" 2>cfssl.log', SERVER_CORE, ...words], {
    cwd: scratch.folder,
    env: { GOMAXPROCS: "1" },
  });
  const url = `http://127.0.0.1:${port}`;
  await eventually("cfssl to listen", () => fetch(url).catch(() => undefined), 10);
  return { url, stop: () => running.stop() };
}

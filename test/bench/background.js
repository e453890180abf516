// How far signing is held up by an operator's slow work, under `kedge serve` on a ledger of a million live certificates.

import { DatabaseSync } from "node:sqlite";
import { copying } from "../support/fleet.js";
import { basic, CLI, launch } from "../support/kedge.js";
import { serialOf } from "../support/scratch.js";
import { benchCsr, builtWorker, FORM, formBody, policy } from "./fixtures.js";
import { load } from "./load.js";
import { SERVER_CORE, startServe } from "./servers.js";

const ROWS = 1_000_000;
const MAX_SECONDS = 300;

export async function background(scratch) {
  const worker = await builtWorker(scratch, { default: { ...policy(), admin_groups: ["admins"] } }, {}, { crl: {} });
  let server = await startServe(scratch, worker);
  const call = async (path, init) => {
    const reply = await fetch(server.url + path, { headers: basic(), ...init });
    if (!reply.ok) throw new Error(await reply.text());
    return await reply.text();
  };
  const stolen = serialOf(await call("/v1/sign/default", { method: "POST", body: benchCsr(scratch, "rsa") }));
  await server.stop();
  const database = new DatabaseSync(scratch.path("serve-state/ledger.sqlite"));
  database.exec("PRAGMA cache_size = -1000000; PRAGMA journal_mode = OFF");
  database.exec(copying("issued", ROWS, { decided: "now - 86400000 + i * 86", expires: "now + 1800000 + i * 86" }));
  database.close();
  // Otherwise the disk would still be busy with those rows while signing alone is measured.
  await launch("sync", [scratch.path("serve-state/ledger.sqlite")]).finished;
  server = await startServe(scratch, worker);
  const body = new URLSearchParams({ serial: stolen, reason: "keyCompromise" });
  const works = {
    nothing: () => new Promise((resolve) => setTimeout(resolve, 15_000)),
    "a key compromise": () => call("/v1/revoke/default", { method: "POST", body }),
    "an overview": () => call("/v1/overview/default"),
    // On the server's own core, as all of the server's threads are.
    async "a backup"() {
      const words = [process.execPath, CLI, "ledger", "backup", "backup.sqlite", "--state", "serve-state"];
      const { status, stderr } = await launch("taskset", ["-c", SERVER_CORE, ...words], { cwd: scratch.folder })
        .finished;
      if (status !== 0) throw new Error(stderr);
    },
  };
  const target = { url: `${server.url}/v1/sign/default`, body: formBody(benchCsr(scratch, "P-256")), headers: FORM };
  const results = {};
  try {
    await load(scratch, target, 15);
    for (const [name, work] of Object.entries(works)) {
      const start = performance.now();
      const working = work().then(() => (performance.now() - start) / 1000);
      const { perSecond, p99, bad } = await load(scratch, target, MAX_SECONDS, working);
      results[name] = { seconds: await working, per_second: perSecond, p99_ms: p99, errors: bad };
    }
  } finally {
    await server.stop();
  }
  const slowest = Math.max(...Object.values(results).map(({ p99_ms }) => p99_ms));
  return { signing_during: results, ratios: { p99_during_slow_work: slowest / results.nothing.p99_ms } };
}

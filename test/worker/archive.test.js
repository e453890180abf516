import { expect, test } from "vitest";
import { folderWithCa } from "../support/fixture.js";
import { allowing, kedge, SECRET } from "../support/kedge.js";
import { startWorker, workerConfig } from "../support/worker.js";

const scratch = folderWithCa();
const config = workerConfig(
  { default: { ...allowing("%.example.com"), admin_groups: ["admins"] } },
  { ledger: { retention_days: 1 } },
);
// GET /prune?N runs the hourly job and stops it dead at its Nth step. Each query and upload is two: before it, and after.
const source = `const app = createApp({ config });
  async function prune(env, last) {
    let steps = 0;
    const step = () => { if (++steps >= last) throw new Error("stopped"); };
    const guarded = async (work) => { step(); const result = await work(); step(); return result; };
    const statement = (real) => ({ bind: (...values) => statement(real.bind(...values)), all: () => guarded(() => real.all()) });
    const LEDGER = { prepare: (sql) => statement(env.LEDGER.prepare(sql)) };
    const ARCHIVE = { createMultipartUpload: true, put: (...values) => guarded(() => env.ARCHIVE.put(...values)) };
    return Response.json(await app.scheduled({}, { ...env, LEDGER, ARCHIVE }).then(() => true, () => false));
  }
  export default { scheduled: app.scheduled, fetch: (request, env) => (request.url.includes("/prune?") ? prune(env, Number(request.url.split("?")[1])) : app.fetch(request, env)) };`;

/** Rows numbered from 1, which expired long ago, three at a time. */
async function ledgerOf(count, padding) {
  const worker = await startWorker(
    config,
    { CERT: scratch.read("ca.crt"), KEY: scratch.read("ca.key") },
    { source, r2Buckets: ["ARCHIVE"] },
  );
  await worker.sign(scratch.request("live"));
  await worker.database
    .prepare(`WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?)
      INSERT INTO decisions (request_id, authority, outcome, decided_at, expires_at, serial, caller, caller_groups, claims, method, policy_hash, names, csr)
      SELECT i, 'default', 'issued', 0, 1000 * (1 + i / 3), printf('%x', i), 'u' || (i % 2), '[]', '{}', '', '', json_array('n' || i || '.old_zone.example.com'), hex(zeroblob(?)) FROM n`)
    .bind(count, padding / 2)
    .run();
  return worker;
}

async function walk(worker, query) {
  const pages = [];
  for (let cursor = ""; cursor !== null; ) {
    const text = await (
      await worker.get(`/v1/certs/default?limit=200&${query}${cursor && `&cursor=${cursor}`}`)
    ).text();
    const { entries, next_cursor } = JSON.parse(text);
    pages.push({ bytes: text.length, ids: entries.map(({ request_id }) => Number(request_id) || "live") });
    cursor = next_cursor;
  }
  return { ids: pages.flatMap(({ ids }) => ids), largest: Math.max(...pages.map(({ bytes }) => bytes)) };
}

const downFrom = (count) => ["live", ...Array.from({ length: count }, (_, index) => count - index)];
const left = (worker) => worker.database.prepare("SELECT count(*) AS n FROM decisions").first("n");

test("a pruner that is stopped at any step loses no row, and doubles none", async () => {
  const worker = await ledgerOf(2100, 0);
  const counts = new Set();
  for (let last = 1, isDone = false; !isDone; last++) {
    isDone = await (await fetch(`${worker.url}/prune?${last}`)).json();
    expect((await walk(worker, "archived=true")).ids, `stopped at step ${last}`).toEqual(downFrom(2100));
    counts.add(await left(worker));
  }
  expect([...counts]).toEqual([2101, 1101, 101, 1]);
  expect((await walk(worker, "")).ids).toEqual(["live"]);
});

test("a search finds the same before and after its rows are archived, and so does `kedge certs --all`", async () => {
  const worker = await ledgerOf(4500, 0);
  const searches = [
    ["name=N4.old_zone.example.com", [4]],
    ["name=n449%25.OLD_zone.%25", [4499, 4498, 4497, 4496, 4495, 4494, 4493, 4492, 4491, 4490, 449]],
    ["name=%25.old-zone.example.com", []],
    ["name=%25i.example.com", ["live"]],
    ["serial=FF", [255]],
    ["caller=u1&expires_before=1970-01-01T00:00:04Z&expires_after=1970-01-01T00:00:01Z", [7, 5, 3]],
  ];
  for (const rows of [4501, 1]) {
    expect(await left(worker)).toBe(rows);
    for (const [query, ids] of searches) expect((await walk(worker, `archived=true&${query}`)).ids, query).toEqual(ids);
    const { stdout } = await kedge(scratch, ["certs", "--all", "--json", "--url", worker.url, "--user", "ops"], {
      env: { KEDGE_SECRET: SECRET },
    });
    expect(JSON.parse(stdout).entries.map(({ request_id }) => Number(request_id) || "live")).toEqual(downFrom(4500));
    await fetch(`${worker.url}/cdn-cgi/local/scheduled`);
  }
});

test("pages of large rows are bounded in bytes", async () => {
  const worker = await ledgerOf(30, 300_000);
  for (const rows of [31, 1]) {
    const { ids, largest } = await walk(worker, "archived=true");
    expect([await left(worker), ids, largest < 1_100_000]).toEqual([rows, downFrom(30), true]);
    await fetch(`${worker.url}/cdn-cgi/local/scheduled`);
  }
});

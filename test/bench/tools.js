// The CLI, the page, and the sizes of what is shipped.
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { CHROMIUM, launchBrowser } from "../support/browser.js";
import { allowing, configWith, HOST_SLOTS, kedge, serve, start, withLocalLedger } from "../support/kedge.js";
import { benchCsr, builtWorker, policy } from "./fixtures.js";
import { median } from "./load.js";

async function timed(scratch, words, expectedStatus) {
  const started = performance.now();
  const running = start(scratch, words);
  let peak = 0;
  const watcher = setInterval(() => {
    try {
      peak = Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${running.pid}/status`, "utf8"))[1]) / 1024;
    } catch {
      // It has just ended.
    }
  }, 20);
  const { status, stderr } = await running.finished;
  clearInterval(watcher);
  if (status !== expectedStatus) throw new Error(`kedge ${words[0]} ended with ${status}: ${stderr}`);
  return { ms: performance.now() - started, peak_megabytes: peak };
}

async function medianRun(times, run) {
  const runs = [];
  while (runs.length < times) runs.push(await run());
  return {
    ms: median(runs.map(({ ms }) => ms)),
    peak_megabytes: median(runs.map(({ peak_megabytes }) => peak_megabytes)),
  };
}

/** Copies the ledger's first row until it has this many. Returns the bytes that each takes, indexes included. */
function growLedger(database, rows) {
  const columns =
    "request_id, authority, outcome, decided_at, caller, caller_groups, claims, method, address, policy_hash, names, csr, certificate";
  database.exec(`WITH RECURSIVE copies (n) AS (SELECT count(*) FROM decisions UNION ALL SELECT n + 1 FROM copies WHERE n + 1 < ${rows})
    INSERT INTO decisions (serial, expires_at, ${columns}) SELECT hex(randomblob(16)), expires_at + n, ${columns} FROM copies, decisions WHERE id = 1`);
  const { bytes } = database
    .prepare("SELECT page_count * page_size AS bytes FROM pragma_page_count, pragma_page_size")
    .get();
  return Math.round(bytes / rows);
}

async function commands(scratch, csr) {
  const server = await serve(scratch, configWith({ default: policy() }));
  await server.sign(csr);
  await server.stop();
  const cases = Array.from({ length: 100 }, (_, index) => ({
    name: `case ${index}`,
    csr: { subject: `CN=n${index}.example.${index % 2 ? "com" : "org"}`, key: index % 5 ? "ec-p256" : "rsa-2048" },
    expect: index % 2 ? "pass" : { fail: ["whitelist_names"] },
  }));
  scratch.write("policy.test.json", { cases });
  scratch.write("narrower.json", configWith({ default: allowing("api.example.com") }));
  const results = {
    check: await medianRun(11, () => timed(scratch, ["check", "P-256.csr"], 0)),
    "test, 100 cases": await medianRun(3, () => timed(scratch, ["test"], 0)),
  };
  for (const rows of [10_000, 50_000, 150_000]) {
    const ledger_bytes_per_row = withLocalLedger(scratch, (database) => growLedger(database, rows));
    results[`diff, ${rows} rows`] = {
      ...(await timed(scratch, ["diff", "config.json", "narrower.json"], 1)),
      ledger_bytes_per_row,
    };
  }
  return results;
}

/** Entries of every kind, and a user for each ten of them. NEW differs in a hundredth of its entries and users. */
function largePolicy(size, isNew) {
  const differs = (index) => isNew && index % 100 === 7;
  const kinds = [
    (at) => `host.${at}`,
    (at) => `%.${at}`,
    (at) => `web-%.${at}`,
    (at) => `**.${at}`,
    (at) => `%.{group}.${at}`,
    (at) => `{user}.${at}`,
    (at) => `spiffe://${at}/ns/{group}/**`,
    (at) => `%@${at}`,
    (_, index) => `10.${index >> 8}.${index & 255}.0/${differs(index) ? 24 : 25}`,
  ];
  const zone = (index) => `${differs(index) ? "new" : "zone"}${index}.example.com`;
  const names = Array.from({ length: size }, (_, index) => kinds[index % kinds.length](zone(index), index));
  const users = Array.from({ length: size / 10 }, (_, index) => [
    `user${index}`,
    { secret: { env: "SECRET" }, groups: [`team${index % 50}`, ...(differs(index) ? ["moved"] : [])] },
  ]);
  const validators = {
    standards_compliance: {},
    whitelist_names: { names, ...HOST_SLOTS, allow_email_id: true, allow_uri_id: true },
    blacklist_names: {
      domains: Array.from(
        { length: size / 100 },
        (_, index) => `vault${isNew && index % 10 === 0 ? "s" : ""}.zone${index}.example.com`,
      ),
    },
  };
  return configWith(
    { default: { validators } },
    { authentication: { ops: { backend: "static", users: Object.fromEntries(users) } } },
  );
}

export async function policyDiff(scratch) {
  const policy_diff = {};
  for (const size of [1000, 10_000]) {
    const files = ["old.json", "new.json"].map((name, index) => scratch.write(name, largePolicy(size, index === 1)));
    const words = ["diff", ...files, "--no-replay", "--json"];
    const { policy } = JSON.parse((await kedge(scratch, words)).stdout);
    policy_diff[`${size} entries, ${size / 10} users`] = {
      ...(await medianRun(3, () => timed(scratch, words, 0))),
      ...Object.fromEntries(Object.entries(policy).map(([kind, { length }]) => [kind, length])),
    };
  }
  return { policy_diff };
}

/** From the input event to the verdict in the document, for the first paste after a load. */
async function pasteToVerdict(page, text) {
  return await page.evaluate(async (pasted) => {
    const area = document.querySelector("textarea");
    const verdict = document.querySelector("[data-verdict]");
    const changed = new Promise((resolve) =>
      new MutationObserver(resolve).observe(verdict, { attributeFilter: ["data-verdict"] }),
    );
    const started = performance.now();
    area.value = pasted;
    area.dispatchEvent(new Event("input"));
    await changed;
    // Reading a size forces layout, so that it is counted too.
    verdict.getBoundingClientRect();
    return performance.now() - started;
  }, text);
}

async function page(scratch, csr) {
  if (!CHROMIUM) return { skipped: "no Chromium is installed" };
  const server = await serve(scratch, configWith({ default: { ...policy(), preflight: "public" } }));
  const browser = await launchBrowser();
  try {
    const refused = scratch.request("refused", { san: "DNS:api.example.com,DNS:db.example.org" });
    const times = { passing: [], refused: [] };
    const scripts = new Map();
    for (let round = 0; round < 5; round++) {
      for (const [name, text] of Object.entries({ passing: csr, refused })) {
        const tab = await browser.newPage();
        tab.on(
          "response",
          async (response) =>
            response.url().endsWith(".js") && scripts.set(response.url(), gzipSync(await response.body()).length),
        );
        await tab.goto(server.url, { waitUntil: "networkidle" });
        times[name].push(await pasteToVerdict(tab, text));
        await tab.close();
      }
    }
    const first_load_gzip_kb = [...scripts.values()].reduce((sum, size) => sum + size) / 1000;
    return {
      first_load_gzip_kb,
      first_paste_passing_ms: median(times.passing),
      first_paste_refused_ms: median(times.refused),
    };
  } finally {
    await browser.close();
    await server.stop();
  }
}

export async function tools(scratch) {
  const csr = benchCsr(scratch, "P-256");
  const { script } = await builtWorker(scratch, { default: policy() }, {});
  const worker_bundle = { kb: Buffer.byteLength(script) / 1000, gzip_kb: gzipSync(script).length / 1000 };
  return { worker_bundle, commands: await commands(scratch, csr), page: await page(scratch, csr) };
}

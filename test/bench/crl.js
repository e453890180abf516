// A CRL's cost by its length, in an isolate whose heap is limited to half of a Worker's memory.
import { benchCsr, builtWorker, FORM, formBody, policy } from "./fixtures.js";
import { median } from "./load.js";
import { startWorkerd } from "./servers.js";

const HEAP_MEGABYTES = 64;
const COLUMNS = `request_id, authority, outcome, decided_at, caller, caller_groups, claims, method, policy_hash, names,
  csr, certificate, issuer, key_id`;

async function timed(url, init) {
  const start = performance.now();
  const response = await fetch(url, init);
  const body = Buffer.from(await response.arrayBuffer());
  if (!response.ok) throw new Error(`${url} answered ${response.status}: ${body}`);
  return { body, ms: performance.now() - start };
}

async function measure(scratch, worker, entries) {
  const server = await startWorkerd(scratch, worker, { ledgerFolder: scratch.path(`ledger-${entries}`) });
  try {
    const post = (route, body) => timed(`${server.url}/v1/${route}/default`, { method: "POST", headers: FORM, body });
    const form = formBody(benchCsr(scratch, "P-256"));
    const revokeAll = () => post("revoke", `${form.split("&encoding")[0]}&caller=ops&reason=superseded`);
    await post("sign", form);
    await (await server.miniflare.getD1Database("LEDGER"))
      .prepare(`WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${entries - 6})
        INSERT INTO decisions (${COLUMNS}, serial, expires_at)
        SELECT ${COLUMNS}, '7' || lower(substr(hex(randomblob(16)), 2)), expires_at + i FROM decisions, n`)
      .run();
    const revoke_all_ms = (await revokeAll()).ms;
    const times = [];
    for (let round = 0; round < 5; round++) {
      await post("sign", form);
      await revokeAll();
      times.push((await timed(`${server.url}/v1/crl/local`)).ms);
    }
    const cached = await timed(`${server.url}/v1/crl/local`);
    const pem = await timed(`${server.url}/v1/crl/local?format=pem`);
    scratch.openssl("crl", "-in", scratch.write("crl.pem", pem.body), "-CAfile", "ca.crt", "-text", "-out", "crl.txt");
    const listed = scratch.read("crl.txt").match(/Serial Number/g).length;
    if (listed !== entries) throw new Error(`The CRL lists ${listed}, not ${entries}`);
    return { make_ms: median(times), cached_ms: cached.ms, megabytes: cached.body.length / 1e6, revoke_all_ms };
  } finally {
    await server.stop();
  }
}

export async function crl(scratch) {
  const worker = await builtWorker(scratch, { default: policy() }, {}, { crl: {} });
  process.env.MINIFLARE_WORKERD_V8_FLAGS = `--max-old-space-size=${HEAP_MEGABYTES}`;
  try {
    const [small, large] = [await measure(scratch, worker, 10_000), await measure(scratch, worker, 100_000)];
    return {
      crl: { "10,000 entries": small, "100,000 entries": large },
      ratios: { crl_100000_over_10000: large.make_ms / small.make_ms },
    };
  } finally {
    delete process.env.MINIFLARE_WORKERD_V8_FLAGS;
  }
}

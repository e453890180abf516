// What one isolate costs when it is new, and whether it grows with use.
import { setTimeout as sleep } from "node:timers/promises";
import { benchCsr, builtWorker, FORM, floorBody, formBody, policy } from "./fixtures.js";
import { load, median } from "./load.js";
import { cpuMilliseconds, floorWorker, residentMegabytes, startWorkerd } from "./servers.js";

const ISOLATES = 8;
const SIGNINGS = 100_000;
const MAX_SLICES = 120;

/** The whole process's CPU time across each isolate's first request. The first also pays for warming workerd itself. */
async function firstRequests(scratch, worker, path, request) {
  const server = await startWorkerd(scratch, worker, { copies: ISOLATES });
  try {
    await sleep(1000);
    const costs = [];
    for (const url of server.urls) {
      const before = cpuMilliseconds(server.pid);
      const response = await fetch(url + path, { method: "POST", ...request });
      if (!(await response.text()).startsWith("-----BEGIN")) throw new Error(`A first request got ${response.status}`);
      await sleep(50);
      costs.push(cpuMilliseconds(server.pid) - before);
    }
    return { new_isolate_cpu_ms: median(costs.slice(1)), new_process_cpu_ms: costs[0] };
  } finally {
    await server.stop();
  }
}

export async function firstRequest(scratch) {
  const worker = await builtWorker(scratch, { default: policy() }, { ledger: false });
  const results = {};
  for (const key of ["P-256", "rsa"]) {
    results[`kedge ${key}`] = await firstRequests(scratch, worker, "/v1/sign/default", {
      body: formBody(benchCsr(scratch, key)),
      headers: FORM,
    });
  }
  results["floor P-256"] = await firstRequests(scratch, floorWorker(scratch), "/", {
    body: floorBody(scratch, "P-256"),
  });
  return { first_request: results };
}

/** V8 sizes its heap during the warm-up. Memory then rises and falls, so the peaks of two halves are compared. */
export async function endurance(scratch) {
  const server = await startWorkerd(scratch, await builtWorker(scratch, { default: policy() }, { ledger: false }));
  try {
    const target = {
      url: `${server.url}/v1/sign/default`,
      body: formBody(benchCsr(scratch, "P-256")),
      headers: FORM,
    };
    const run = async (count) => {
      const total = { signings: 0, errors: 0, peak_megabytes: 0 };
      for (let slice = 0; slice < MAX_SLICES && total.signings < count; slice++) {
        const { good, bad } = await load(scratch, target, 1);
        total.signings += good;
        total.errors += bad;
        total.peak_megabytes = Math.max(total.peak_megabytes, residentMegabytes(server.pid));
      }
      return total;
    };
    return {
      endurance: {
        warm_up: await run(SIGNINGS),
        first_half: await run(SIGNINGS / 2),
        second_half: await run(SIGNINGS / 2),
      },
    };
  } finally {
    await server.stop();
  }
}

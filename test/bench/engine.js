// The engine beside other libraries, in workerd and in Node, and its cost as input grows.
import { compilePolicy } from "../../dist/lib/src/index.js";
import { repeat } from "./contenders.js";
import { benchCsr, floorBody, policy } from "./fixtures.js";
import { median } from "./load.js";
import { bundled, startWorkerd } from "./servers.js";

/** Milliseconds a call, one call at a time: the median over rounds in which the contenders take turns. */
async function race(contenders, { rounds = 5, milliseconds = 400 } = {}) {
  const costs = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = 0; round <= rounds; round++) {
    for (const [name, work] of Object.entries(contenders)) {
      const start = performance.now();
      let calls = 0;
      for (; performance.now() - start < milliseconds; calls++)
        if (!(await work())) throw new Error(`${name} gave the wrong answer`);
      if (round > 0) costs[name].push((performance.now() - start) / calls);
    }
  }
  return Object.fromEntries(Object.entries(costs).map(([name, values]) => [name, median(values)]));
}

function expecting(verdict, compiled, input) {
  return async () => (await compiled.check(input)).report.verdict === verdict;
}

const BATCH = 100;

async function checksPerSecond(scratch, key, runBatch) {
  const input = {
    pem: benchCsr(scratch, key),
    floor: [...floorBody(scratch, key)],
    policy: policy(),
    calls: BATCH,
  };
  // node-forge has no elliptic curves.
  const names = ["kedge", "@peculiar/x509", "PKI.js", ...(key === "rsa" ? ["node-forge"] : []), "WebCrypto alone"];
  const costs = await race(Object.fromEntries(names.map((name) => [name, () => runBatch({ ...input, name })])), {
    rounds: 7,
    milliseconds: 500,
  });
  return Object.fromEntries(Object.entries(costs).map(([name, cost]) => [name, (1000 * BATCH) / cost]));
}

async function againstLibraries(scratch) {
  const server = await startWorkerd(scratch, { script: bundled("contenders.js"), bindings: {} });
  const runtimes = {
    workerd: async (batch) =>
      (await (await fetch(server.url, { method: "POST", body: JSON.stringify(batch) })).text()) === "done",
    Node: (batch) => repeat(batch).then(() => true),
  };
  try {
    const results = {};
    for (const [runtime, runBatch] of Object.entries(runtimes)) {
      for (const key of ["P-256", "rsa"]) results[`${runtime} ${key}`] = await checksPerSecond(scratch, key, runBatch);
    }
    return results;
  } finally {
    await server.stop();
  }
}

export async function engine(scratch) {
  const checks_per_second = await againstLibraries(scratch);
  const withNames = (count) =>
    scratch.request("names", { san: Array.from({ length: count }, (_, index) => `DNS:n${index}.example.com`).join() });
  const small = compilePolicy(policy());
  const pem = benchCsr(scratch, "P-256");
  const check_ms = await race(
    {
      "policy of 10 names": expecting("pass", small, pem),
      "policy of 10,000 names": expecting("pass", compilePolicy(policy(10_000)), pem),
      "request of 100 names": expecting("pass", small, withNames(100)),
      "request of 1,000 names": expecting("pass", small, withNames(1000)),
      "refusing 1,001 names": expecting("fail", small, withNames(1001)),
      "refusing 190 KB of DER": expecting("fail", small, Buffer.alloc(190_000, "3082", "hex").toString("base64")),
      "refusing 10 MB": expecting("fail", small, "A".repeat(10_000_000)),
      "refusing 30,000 levels": expecting("fail", small, Buffer.alloc(60_000, "3080", "hex")),
    },
    { rounds: 3, milliseconds: 200 },
  );
  const lead = (key) => checks_per_second[key].kedge / checks_per_second[key]["@peculiar/x509"];
  const names_1000_over_100 = check_ms["request of 1,000 names"] / check_ms["request of 100 names"];
  return {
    checks_per_second,
    check_ms,
    ratios: {
      x509: lead("workerd P-256"),
      x509_rsa: lead("workerd rsa"),
      x509_node: lead("Node P-256"),
      x509_node_rsa: lead("Node rsa"),
      names_1000_over_100,
    },
  };
}

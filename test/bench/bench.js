// npm run bench [-- --json] [--only PART] [--seconds N] [--rounds N]. Linux only. All load goes to loopback.
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { Scratch } from "../support/scratch.js";
import { findProgram } from "../support/system.js";

const missing = ["wrk", "cfssl", "taskset", "openssl"].filter((program) => !findProgram(program));
if (missing.length > 0) {
  console.error(
    `The benchmark needs ${missing.join(", ")}. On Debian: apt-get install wrk golang-cfssl util-linux openssl`,
  );
  process.exit(2);
}

const { CLIENT_CORE, pin } = await import("./servers.js");
const { throughput } = await import("./throughput.js");
const { endurance, firstRequest } = await import("./isolate.js");
const { engine } = await import("./engine.js");
const { acme } = await import("./acme.js");
const { renewal } = await import("./renewal.js");
const { crl } = await import("./crl.js");
const { overview } = await import("./overview.js");
const { background } = await import("./background.js");
const { cost } = await import("./cost.js");
const { policyDiff, tools } = await import("./tools.js");

const PARTS = {
  throughput,
  acme,
  renewal,
  crl,
  overview,
  background,
  "first-request": firstRequest,
  endurance,
  engine,
  cost,
  "policy-diff": policyDiff,
  tools,
};
const { values } = parseArgs({
  options: {
    json: { type: "boolean" },
    only: { type: "string", multiple: true, default: Object.keys(PARTS) },
    seconds: { type: "string", default: "2" },
    rounds: { type: "string", default: "5" },
  },
});
const unknown = values.only.find((name) => !Object.hasOwn(PARTS, name));
if (unknown) throw new Error(`There is no part "${unknown}". Choose from ${Object.keys(PARTS).join(", ")}`);

function rounded(value) {
  return JSON.parse(JSON.stringify(value), (_, inner) =>
    typeof inner === "number" && !Number.isInteger(inner) ? Number(inner.toPrecision(inner < 100 ? 3 : 4)) : inner,
  );
}

const results = { machine: { cpu: cpus()[0].model, cores: cpus().length, node: process.version }, ratios: {} };
for (const name of values.only) {
  // The CLI and the browser run as a user's would, on every core.
  pin(process.pid, ["tools", "policy-diff", "overview"].includes(name) ? undefined : CLIENT_CORE);
  const scratch = new Scratch();
  try {
    scratch.ca();
    console.error(`Measuring ${name}…`);
    const { ratios, ...tables } = rounded(
      await PARTS[name](scratch, { seconds: Number(values.seconds), rounds: Number(values.rounds) }),
    );
    Object.assign(results, tables, { ratios: { ...results.ratios, ...ratios } });
    for (const [title, table] of Object.entries(tables)) {
      console.log(title);
      console.table(table);
    }
  } finally {
    scratch.remove();
  }
}
console.log("ratios");
console.table(results.ratios);
if (values.json) console.log(JSON.stringify(results));

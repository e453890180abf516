// npm run fuzz [-- --count N] [--from N]. It fails on an uncaught error, a validator that crashes, a hang,
// or a certificate that OpenSSL does not read and verify.
import { spawnSync } from "node:child_process";
import { parseArgs } from "node:util";
import { Worker } from "node:worker_threads";
import { compilePolicy, loadSigner } from "../../dist/lib/src/index.js";
import { Scratch } from "../support/scratch.js";
import { mutant } from "./mutants.js";

const BATCH = 500;
const HANG_SECONDS = 30;
const { values } = parseArgs({
  options: { count: { type: "string", default: "200000" }, from: { type: "string", default: "1" } },
});
const [first, count] = [Number(values.from), Number(values.count)];

const fixups = { enforce_alternative_names_present: {} };
const slots = Object.fromEntries(["cn", "dns", "ip", "email", "uri"].map((slot) => [`allow_${slot}_id`, true]));
const lists = { allowed_domains: [".example.com"], allowed_networks: ["10.0.0.0/8"] };
const POLICIES = [
  // These two sign all that any policy could.
  { public_key: { allowed_keys: { RSA: 0, DSA: 0, EC: 0, ED25519: 0 } } },
  { ca_status: { ca_requested: true } },
  {
    standards_compliance: { label_re: "[a-z0-9-]+" },
    whitelist_names: {
      names: ["**.example.com", "{user}", "%@example.com", "spiffe://example.com/%", "10.0.0.0/8"],
      ...slots,
    },
    blacklist_names: { domains: ["vault.example.com"], networks: ["10.0.0.0/8"] },
    subject: { allowed: { CN: ["%"], O: ["{group}%"] } },
    common_name: lists,
    alternative_names_ip: lists,
    ...Object.fromEntries(
      ["server_group", "extensions", "key_usage", "ext_key_usage", "weak_keys"].map((name) => [name, {}]),
    ),
  },
].map((validators) => compilePolicy({ validators, fixups }));

// A hang would stop this thread's timers too, so another thread watches the number of the mutant.
const current = new Int32Array(new SharedArrayBuffer(4));
new Worker(
  `const { workerData: current } = require("node:worker_threads");
   let last;
   setInterval(() => {
     if (current[0] === last) {
       require("node:fs").writeSync(2, "Mutant " + last + " hangs\\n");
       process.kill(process.pid, "SIGKILL");
     }
     last = current[0];
   }, ${HANG_SECONDS * 1000});`,
  { eval: true, workerData: current },
).unref();

const scratch = new Scratch();
const signer = await loadSigner(scratch.ca());
const tally = { read: 0, signatures_verified: 0, certificates: 0, slowest_ms: 0 };
const faults = [];
const unverified = [];

function verifyWithOpenssl() {
  if (unverified.length === 0) return;
  const files = unverified.map(({ pem }, index) => scratch.write(`${index}.crt`, pem));
  const { stdout } = spawnSync("openssl", ["verify", "-auth_level", "0", "-CAfile", scratch.path("ca.crt"), ...files], {
    encoding: "utf8",
  });
  for (const [index, { number, pem }] of unverified.splice(0).entries()) {
    if (!stdout.includes(`${files[index]}: OK`)) faults.push(`Mutant ${number}: OpenSSL refuses\n${pem}`);
  }
}

async function tryMutant(number, input) {
  for (const [index, policy] of POLICIES.entries()) {
    const { report, csr, plan } = await policy.check(input, { caller: { username: "a", groups: ["a"] } });
    if (!csr) return;
    const crash = report.results.flatMap(({ findings }) => findings).find(({ code }) => code === "validator_error");
    if (crash) throw new Error(crash.message);
    if (index === 0) tally.read++;
    if (index === 0 && report.results[1].status === "pass") tally.signatures_verified++;
    if (!plan) continue;
    tally.certificates++;
    unverified.push({ number, pem: (await signer.sign(plan)).pem });
  }
}

for (let number = first; number < first + count; number++) {
  current[0] = number;
  const input = await mutant(number);
  const started = performance.now();
  await tryMutant(number, input).catch((error) => faults.push(`Mutant ${number}: ${error.stack}`));
  tally.slowest_ms = Math.max(tally.slowest_ms, Math.round(performance.now() - started));
  if (unverified.length >= BATCH) verifyWithOpenssl();
}
verifyWithOpenssl();
scratch.remove();

console.log(faults.slice(0, 10).join("\n"));
console.log({ mutants: count, ...tally, faults: faults.length });
// With no certificate, the run never got past the signature check and has shown nothing.
process.exitCode = faults.length > 0 || (count >= 1000 && tally.certificates === 0) ? 1 : 0;

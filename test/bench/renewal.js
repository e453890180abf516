// Renewal by certificate beside /v1/sign, on each host, with the ledger on.

import { createPrivateKey, sign } from "node:crypto";
import { renewalProofText } from "../../src/delegation/index.ts";
import { serialOf } from "../support/scratch.js";
import { benchCsr, builtWorker, FORM, formBody, policy } from "./fixtures.js";
import { alternate } from "./load.js";
import { startServe, startWorkerd } from "./servers.js";

const CERTIFICATES = 200;
/** A run that used up its proofs would show errors, since a proof gives one certificate. */
const MAX_PER_SECOND = 5000;

async function targetsOf(scratch, name, server, csr) {
  const signing = { url: `${server.url}/v1/sign/default`, body: formBody(csr), headers: FORM, warmUpSeconds: 10 };
  const held = [];
  while (held.length < CERTIFICATES) {
    const certificate = await (await fetch(signing.url, { ...signing, method: "POST" })).text();
    held.push({ certificate, serial: serialOf(certificate) });
  }
  const [url, key] = [`${server.url}/v1/renew/default`, createPrivateKey(scratch.read("P-256.key"))];
  let made = 0;
  const nextBody = () => {
    const { certificate, serial } = held[made % CERTIFICATES];
    // The further digits make each proof another proof.
    const time = new Date().toISOString().replace("Z", `${made++}Z`);
    const signature = sign("sha256", Buffer.from(renewalProofText({ url, serial, time, csr })), key).toString("base64");
    return JSON.stringify({ certificate, csr, url, time, signature });
  };
  const bodies = (seconds) => Array.from({ length: seconds * MAX_PER_SECOND }, nextBody);
  const headers = { ...FORM, "Content-Type": "application/json" };
  return { [`${name} sign`]: signing, [`${name} renew`]: { url, bodies, headers, warmUpSeconds: 10 } };
}

export async function renewal(scratch, settings) {
  const worker = await builtWorker(scratch, { default: { ...policy(), renewal: {} } }, {}, { crl: {} });
  const csr = benchCsr(scratch, "P-256");
  const servers = {};
  try {
    servers.kedge = await startWorkerd(scratch, worker, { ledgerFolder: scratch.path("kedge-ledger") });
    servers.serve = await startServe(scratch, worker);
    const targets = {};
    for (const [name, server] of Object.entries(servers))
      Object.assign(targets, await targetsOf(scratch, name, server, csr));
    const results = await alternate(scratch, targets, settings);
    const overSign = (name) => results[`${name} renew`].per_second / results[`${name} sign`].per_second;
    return { renewal: results, ratios: { renewal: overSign("kedge"), serve_renewal: overSign("serve") } };
  } finally {
    for (const server of Object.values(servers)) await server.stop();
  }
}

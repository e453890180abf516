// Each costly input at its size and at a tenth of it, as CPU time in workerd.

import { COSTLY } from "../support/costly.js";
import { identityProvider } from "../support/tokens.js";
import { builtWorker, policy } from "./fixtures.js";
import { median } from "./load.js";
import { cpuMilliseconds, startWorkerd } from "./servers.js";

const SHARES = { tenth: 0.1, full: 1 };
const ROUNDS = 9;
const JSON_TYPE = "application/json";
const FORM = "application/x-www-form-urlencoded";
const MULTIPART = "multipart/form-data; boundary=b";

const STRANGERS = {
  "a JSON array": [JSON_TYPE, (size) => `[${"0,".repeat(size / 2)}0]`],
  "nested JSON": [JSON_TYPE, (size) => "[".repeat(size)],
  "a duplicate JSON key": [JSON_TYPE, (size) => `{"${"é".repeat(size / 4)}":1,"${"é".repeat(size / 4)}":1}`],
  "a JSON string of escapes": [JSON_TYPE, (size) => `{"csr":"${"\\n".repeat(size / 2)}"}`],
  "JSON of white space": [JSON_TYPE, (size) => `${" ".repeat(size)}{`],
  "a form of escapes": [FORM, (size) => `csr=${"%ff".repeat(size / 3)}`],
  "a form of pluses": [FORM, (size) => `user=a&secret=${"+".repeat(size)}`],
  "multipart of near boundaries": [MULTIPART, (size) => `--b\r\n\r\n${"\r\n--".repeat(size / 4)}`],
  "multipart of headers": [MULTIPART, (size) => `${`--b\r\n${"a:b\r\n".repeat(size / 1300)}\r\n\r\n`.repeat(31)}--b--`],
  "multipart of parameters": [
    MULTIPART,
    (size) => `${`--b\r\nContent-Disposition: form-data${";a=b".repeat(size / 1070)}\r\n\r\n\r\n`.repeat(31)}--b--`,
  ],
};

async function measure(server, authority, init) {
  const costs = [];
  let reply;
  for (let round = 0; round < ROUNDS; round++) {
    const before = cpuMilliseconds(server.pid);
    const response = await fetch(`${server.url}/v1/sign/${authority}`, { method: "POST", ...init });
    reply = { status: response.status, reply_bytes: (await response.arrayBuffer()).byteLength };
    costs.push(cpuMilliseconds(server.pid) - before);
  }
  return { ...reply, ms: median(costs) };
}

async function atBothSizes(run) {
  const [tenth, full] = [await run("tenth"), await run("full")];
  return { ...full, tenth_ms: tenth.ms, tenth_status: tenth.status };
}

export async function cost(scratch) {
  const provider = await identityProvider();
  const tokens = {
    ...provider.method,
    groups_claim: "groups",
  };
  const authentication = { tokens };
  const authorities = { default: policy() };
  const inputs = new Map();
  for (const [index, make] of Object.values(COSTLY).entries()) {
    for (const [size, share] of Object.entries(SHARES)) {
      const input = await make(share);
      inputs.set(`${size}${index}`, input);
      authorities[`${size}${index}`] = { validators: input.validators, authentication: "tokens" };
    }
  }
  const settings = { ledger: false, authentication, throttle: { failures: 1_000_000 } };
  const server = await startWorkerd(scratch, await builtWorker(scratch, authorities, settings));
  try {
    const without_credentials = {};
    for (const [name, [type, make]] of Object.entries(STRANGERS)) {
      without_credentials[name] = await atBothSizes((size) =>
        measure(server, "default", {
          body: make(260_000 * SHARES[size]),
          headers: { "Content-Type": type, Accept: JSON_TYPE },
        }),
      );
    }
    const with_credentials = {};
    for (const [index, name] of Object.keys(COSTLY).entries()) {
      with_credentials[name] = await atBothSizes(async (size) => {
        const { csr, caller } = inputs.get(`${size}${index}`);
        const token = await provider.token({ sub: "a", groups: caller?.groups, ...caller?.claims });
        return await measure(server, `${size}${index}`, {
          body: csr,
          headers: { Authorization: `Bearer ${token}`, Accept: JSON_TYPE },
        });
      });
    }
    return { without_credentials, with_credentials };
  } finally {
    await server.stop();
  }
}

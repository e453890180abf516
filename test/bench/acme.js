// Certificates a second by ACME, beside Pebble, and what each costs the database.
import { Agent, request as httpRequest } from "node:http";
import { Agent as HttpsAgent, request as httpsRequest } from "node:https";
import { AcmeClient } from "../support/acme.js";
import * as der from "../support/der.js";
import { basic, launch } from "../support/kedge.js";
import { eventually, findProgram, freePort } from "../support/system.js";
import { builtWorker, policy } from "./fixtures.js";
import { median } from "./load.js";
import { cpuMilliseconds, SERVER_CORE, startWorkerd } from "./servers.js";

const CLIENTS = 16;
const NAMES = ["api.example.com", "www.example.com"];

/** As much of fetch as the client uses. fetch itself would take more CPU than either server. */
function transportWith(request, agent) {
  return (url, { body, headers, method } = {}) =>
    new Promise((resolve, reject) => {
      const options = {
        agent,
        method,
        headers: { "User-Agent": "bench", "CF-Connecting-IP": "127.0.0.1", ...headers },
      };
      request(url, options, async (response) => {
        const text = Buffer.concat(await response.toArray()).toString();
        const get = (name) => response.headers[name.toLowerCase()] ?? null;
        resolve({ status: response.statusCode, headers: { get }, text: () => text, json: () => JSON.parse(text) });
      })
        .on("error", reject)
        .end(body);
    });
}

/** What a client with an account does for one certificate. Returns the chain. */
async function enrol(client, csr) {
  let order = await client.order(NAMES);
  const { location } = order;
  for (const url of order.json.authorizations) {
    const { status, challenges } = (await client.post(url)).json;
    if (status !== "valid") await client.post(challenges[0].url, {});
  }
  while (order.json.status === "pending") order = await client.post(location);
  order = await client.finalize(order, csr);
  while (order.json.status === "processing") order = await client.post(location);
  if (order.json.status !== "valid") throw new Error(order.text);
  return (await client.post(order.json.certificate)).text;
}

async function startPebble(scratch) {
  const tls = scratch.request("pebble", { san: "IP:127.0.0.1", extra: ["-x509"] });
  scratch.write("pebble.crt", tls);
  const listenAddress = `127.0.0.1:${await freePort()}`;
  scratch.write("pebble.json", { pebble: { listenAddress, certificate: "pebble.crt", privateKey: "pebble.key" } });
  const env = {
    GOMAXPROCS: "1",
    PEBBLE_VA_ALWAYS_VALID: "1",
    PEBBLE_VA_NOSLEEP: "1",
    PEBBLE_WFE_NONCEREJECT: "0",
    PEBBLE_AUTHZREUSE: "100",
  };
  const running = launch("sh", ["-c", 'exec taskset -c "$0" pebble -config pebble.json >pebble.log', SERVER_CORE], {
    cwd: scratch.folder,
    env,
  });
  const transport = transportWith(httpsRequest, new HttpsAgent({ keepAlive: true, ca: tls }));
  const directory = `https://${listenAddress}/dir`;
  await eventually("Pebble to listen", () => transport(directory).catch(() => undefined), 30);
  return { directory, transport, pid: running.pid, stop: () => running.stop() };
}

async function startKedge(scratch, worker, ledger) {
  const server = await startWorkerd(scratch, worker, { ledgerFolder: scratch.path(ledger) });
  const eab = await (await fetch(`${server.url}/v1/eab/default`, { method: "POST", headers: basic() })).json();
  return {
    ...server,
    eab,
    directory: eab.directory,
    transport: transportWith(httpRequest, new Agent({ keepAlive: true })),
  };
}

async function accountAt({ directory, transport, eab }) {
  const client = await AcmeClient.at(directory, undefined, transport);
  await client.register(eab, { termsOfServiceAgreed: true });
  return client;
}

async function round({ clients, pid }, csr, seconds) {
  const [started, cpu] = [performance.now(), cpuMilliseconds(pid)];
  let count = 0;
  await Promise.all(
    clients.map(async (client) => {
      for (; performance.now() < started + seconds * 1000; count++) {
        if (!(await enrol(client, csr)).includes("BEGIN CERTIFICATE")) throw new Error("No certificate came");
      }
    }),
  );
  return { rate: (count * 1000) / (performance.now() - started), cpu: (cpuMilliseconds(pid) - cpu) / count };
}

// Sums what D1 says that each statement wrote, which is what Cloudflare meters.
const METERED = `
const metered = { statements: 0, rows_written: 0 };
function meter(database) {
  const statements = Object.getPrototypeOf(database.prepare("SELECT 1"));
  const { all } = statements;
  statements.all = async function () {
    const result = await all.call(this);
    metered.statements++;
    metered.rows_written += result.meta.rows_written;
    return result;
  };
}
meter(env.LEDGER);
export default {
  fetch: (request, env) => (request.url.endsWith("/metered") ? Response.json(metered) : unmetered.fetch(request, env)),
};`;

async function writesPerCertificate(scratch, worker, csr) {
  const script = worker.script.replace(/export \{\s*(\w+) as default\s*\};/, "const unmetered = $1;") + METERED;
  const server = await startKedge(scratch, { ...worker, script }, "metered-ledger");
  try {
    const client = await accountAt(server);
    const metered = async () => await (await fetch(`${server.url}/metered`)).json();
    const costOf = async (work) => {
      const before = await metered();
      await work();
      return Object.fromEntries(Object.entries(await metered()).map(([name, value]) => [name, value - before[name]]));
    };
    return {
      ACME: await costOf(() => enrol(client, csr)),
      "/v1/sign": await costOf(() =>
        fetch(`${server.url}/v1/sign/default`, { method: "POST", body: csr, headers: basic() }),
      ),
    };
  } finally {
    await server.stop();
  }
}

export async function acme(scratch, { seconds, rounds }) {
  if (!findProgram("pebble")) throw new Error("This part needs Pebble. On Debian: apt-get install pebble");
  const worker = await builtWorker(scratch, { default: { ...policy(), acme: { secret: { env: "SECRET" } } } }, {});
  const csr = await der.request({ cn: NAMES[0], san: NAMES.map((name) => `dns:${name}`) });
  const servers = {};
  try {
    servers.kedge = await startKedge(scratch, worker, "acme-ledger");
    servers.pebble = await startPebble(scratch);
    const runs = { kedge: [], pebble: [] };
    for (const server of Object.values(servers)) {
      server.clients = [];
      while (server.clients.length < CLIENTS) server.clients.push(await accountAt(server));
      await round(server, csr, 2 * seconds);
    }
    scratch.verify(await enrol(servers.kedge.clients[0], csr));
    for (let turn = 0; turn < rounds; turn++) {
      for (const [name, server] of Object.entries(servers)) runs[name].push(await round(server, csr, seconds));
    }
    const rates = Object.entries(runs).map(([name, results]) => [
      name,
      {
        certificates_a_second: median(results.map(({ rate }) => rate)),
        cpu_ms_each: median(results.map(({ cpu }) => cpu)),
      },
    ]);
    return {
      acme: Object.fromEntries(rates),
      database_per_certificate: await writesPerCertificate(scratch, worker, csr),
    };
  } finally {
    for (const server of Object.values(servers)) await server.stop();
  }
}

// Several configs on one ledger, as isolates and successive deployments are: in workerd, or each under `kedge serve`.
import { once } from "node:events";
import { createServer, request } from "node:http";
import { DatabaseSync } from "node:sqlite";
import { atEnd, emptyFolder, served } from "./fixture.js";
import { basic, IS_ON_NODE } from "./kedge.js";
import { eventually } from "./system.js";
import { startWorker } from "./worker.js";

async function inWorkerd(configs, bindings) {
  const source = `const apps = Object.fromEntries(Object.entries(config).map(([name, config]) => [name, createApp({ config })]));
    const [first] = Object.values(apps);
    export default { fetch: (request, env) => (apps[request.headers.get("X-App")] ?? first).fetch(request, env), scheduled: first.scheduled };`;
  const { url, database, log } = await startWorker(configs, bindings, { source });
  return {
    url,
    sql: async (sql, ...values) =>
      (
        await database
          .prepare(sql)
          .bind(...values)
          .all()
      ).results,
    runSchedule: () => fetch(`${url}/cdn-cgi/local/scheduled`),
    audit: () => log.filter((line) => line.startsWith("{")).map((line) => JSON.parse(line)),
  };
}

/** One address stands before them all, since ACME's URLs name it. Each is started when it is first asked for. */
async function underServe(configs, env) {
  const scratch = emptyFolder();
  const starting = new Map();
  const started = [];
  const serverOf = (name = Object.keys(configs)[0]) => {
    const start = () =>
      served(scratch, undefined, { env, flags: ["--config", scratch.write(`${name}.json`, configs[name])] });
    if (!starting.has(name))
      starting.set(
        name,
        start().then((server) => started[started.push(server) - 1]),
      );
    return starting.get(name);
  };
  const first = await serverOf();
  const front = createServer(async (incoming, outgoing) => {
    const { url } = await serverOf(incoming.headers["x-app"]);
    const relay = request(url + incoming.url, { method: incoming.method, headers: incoming.headers }, (reply) =>
      reply.pipe(outgoing.writeHead(reply.statusCode, reply.rawHeaders)),
    );
    incoming.pipe(relay.on("error", () => outgoing.destroy()));
  });
  front.keepAliveTimeout = 0;
  await once(front.listen(0, "127.0.0.1"), "listening");
  const database = new DatabaseSync(scratch.path(".kedge/ledger.sqlite"), { timeout: 5000 });
  atEnd(() => {
    database.close();
    front.close().closeAllConnections();
  });
  return {
    url: `http://127.0.0.1:${front.address().port}`,
    sql: async (sql, ...values) => database.prepare(sql).all(...values),
    async runSchedule() {
      const runs = () => first.audit().filter(({ event }) => event === "ledger_pruned").length;
      const before = await eventually("the run at start-up", runs);
      process.kill(first.pid, "SIGHUP");
      await eventually("the run after a reload", () => runs() > before);
    },
    audit: () => started.flatMap((server) => server.audit()),
  };
}

/** `via(name)` is a fetch that reaches one config. `sql` runs a statement on the ledger, and gives its rows. */
export async function startApps(configs, bindings) {
  const apps = await (IS_ON_NODE ? underServe : inWorkerd)(configs, bindings);
  return {
    ...apps,
    get: (path) => fetch(apps.url + path, { headers: basic() }),
    via:
      (app) =>
      (url, init = {}) =>
        fetch(url, { ...init, headers: { ...init.headers, "X-App": app } }),
  };
}

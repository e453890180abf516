// A stand-in on loopback for as much of Cloudflare's API as Wrangler needs to deploy one Worker, which it then runs.
import { once } from "node:events";
import { createServer } from "node:http";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { atEnd } from "./fixture.js";
import { freePort } from "./system.js";

class Refusal extends Error {
  constructor(status, code) {
    super(`refused with ${code}`);
    Object.assign(this, { status, code });
  }
}

const DATABASE = { name: "kedge-ledger", uuid: "00000000-0000-4000-8000-000000000000" };

export async function startCloudflare() {
  const port = await freePort();
  // `source` is where the last change came from, and `onUpload` can hold one up.
  const cloud = { url: `http://127.0.0.1:${port}`, source: "wrangler", secrets: {}, uploads: 0, onUpload: undefined };
  let [live, staged, miniflare] = [];

  async function goLive(version = live) {
    live = version;
    cloud.secrets = live.secrets;
    const options = convertV4MiniflareOptions({
      modules: [{ type: "ESModule", path: "worker.js", contents: live.script }],
      compatibilityDate: live.metadata.compatibility_date,
      bindings: live.secrets,
      d1Databases: live.metadata.bindings.some(({ name }) => name === "LEDGER") ? ["LEDGER"] : [],
      host: "127.0.0.1",
      port,
      cf: false,
      handleStructuredLogs: () => undefined,
    });
    if (miniflare) await miniflare.setOptions(options);
    miniflare ??= new Miniflare(options);
    await miniflare.ready;
  }

  async function versionIn(request) {
    await cloud.onUpload?.();
    const form = await request.formData();
    const metadata = JSON.parse(form.get("metadata"));
    const given = metadata.bindings.filter(({ type }) => type === "secret_text").map(({ name, text }) => [name, text]);
    const kept = metadata.keep_bindings?.includes("secret_text") ? cloud.secrets : {};
    cloud.uploads++;
    return {
      id: crypto.randomUUID(),
      metadata,
      script: await form.get(metadata.main_module).text(),
      secrets: { ...kept, ...Object.fromEntries(given) },
    };
  }

  const secretList = () => Object.keys(cloud.secrets).map((name) => ({ name, type: "secret_text" }));
  const bindings = () => [
    { type: "d1", name: "LEDGER", id: DATABASE.uuid },
    ...(cloud.source === "dash" ? [{ type: "plain_text", name: "EDITED", text: "1" }] : []),
    ...secretList(),
  ];
  const script = () => ({
    tag: "tag",
    tags: [],
    last_deployed_from: cloud.source,
    compatibility_date: live.metadata.compatibility_date,
  });
  const subdomain = () => ({ enabled: true, previews_enabled: false });
  const ofAccount = {
    "GET /d1/database": ({ url }) => (Number(new URL(url).searchParams.get("page")) > 1 ? [] : [DATABASE]),
    "GET /d1/database/*": () => DATABASE,
    async "POST /d1/database/*/query"(request) {
      const { sql } = await request.json();
      // Migrations fail, as they do when D1 splits a trigger in the wrong place.
      if (!sql.startsWith("SELECT * FROM issuances")) throw new Refusal(400, 7500);
      return [await (await miniflare.getD1Database("LEDGER")).prepare(sql).all()];
    },
    "GET /workers/subdomain": () => ({ subdomain: "test" }),
    "PUT /workers/scripts/*": async (request) => {
      await goLive(await versionIn(request));
      return { id: "kedge", deployment_id: live.id };
    },
  };
  const ofWorker = {
    "GET /workers/services/*": () => ({ default_environment: { environment: "production", script: script() } }),
    "GET /workers/services/*/environments/*": () => ({ script: script() }),
    "GET /workers/services/*/environments/*/bindings": bindings,
    "GET /workers/services/*/environments/*/subdomain": subdomain,
    "GET /workers/workers/*": () => ({ subdomain: { ...subdomain(), url: cloud.url } }),
    "GET /workers/scripts/*/settings": () => ({ bindings: bindings() }),
    "GET /workers/scripts/*/deployments": () => ({
      deployments: [{ id: "a", versions: [{ version_id: live.id, percentage: 100 }] }],
    }),
    "GET /workers/scripts/*/secrets": secretList,
    "GET /workers/scripts/*/subdomain": subdomain,
    "POST /workers/scripts/*/subdomain": subdomain,
    "GET /workers/scripts/*/schedules": () => ({ schedules: [] }),
    "PUT /workers/scripts/*/schedules": () => ({ schedules: [] }),
    "PATCH /workers/scripts/*/script-settings": (request) => request.json(),
    "POST /workers/scripts/*/versions": async (request) => {
      staged = await versionIn(request);
      return { id: staged.id, resources: { script: { etag: "a" } } };
    },
    "POST /workers/scripts/*/deployments": () => goLive(staged).then(() => ({ id: "a" })),
    "DELETE /workers/scripts/*/secrets/*": async ({ url }) => {
      delete cloud.secrets[new URL(url).pathname.split("/").at(-1)];
      await goLive();
    },
  };

  function answer(request) {
    const call = `${request.method} ${new URL(request.url).pathname.replace(/^.*?\/accounts\/\w+/, "")}`;
    const routes = Object.entries({ ...ofAccount, ...(live && ofWorker) });
    const [, route] = routes.find(([pattern]) => new RegExp(`^${pattern.replaceAll("*", "[^/]+")}$`).test(call)) ?? [];
    if (!route) throw new Refusal(404, live ? 7003 : 10007);
    return route(request);
  }

  const api = createServer(async (incoming, response) => {
    const { method, url, headers } = incoming;
    response.setHeader("Content-Type", "application/json");
    try {
      const body = method === "GET" ? undefined : Buffer.concat(await incoming.toArray());
      const result = await answer(new Request(`http://127.0.0.1${url}`, { method, headers, body }));
      response.end(JSON.stringify({ success: true, errors: [], messages: [], result: result ?? null }));
    } catch ({ status = 500, code, message }) {
      response
        .writeHead(status)
        .end(JSON.stringify({ success: false, errors: [{ code, message }], messages: [], result: null }));
    }
  }).listen(0, "127.0.0.1");
  await once(api, "listening");
  atEnd(async () => {
    api.closeAllConnections();
    api.close();
    await miniflare?.dispose();
  });
  cloud.env = {
    CLOUDFLARE_API_BASE_URL: `http://127.0.0.1:${api.address().port}/client/v4`,
    CLOUDFLARE_API_TOKEN: "none",
    CLOUDFLARE_ACCOUNT_ID: "0".repeat(32),
  };
  return cloud;
}

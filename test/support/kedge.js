// The built CLI, run as a user runs it.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { ROOT } from "./scratch.js";
import { eventually } from "./system.js";

export const CLI = join(ROOT, "dist/cli/main.js");
export const SECRET = `test-${crypto.randomUUID()}`;
export const HOST_SLOTS = { allow_cn_id: true, allow_dns_id: true, allow_ip_id: true };

// Keeps Wrangler and Miniflare from reaching beyond this machine.
const OFFLINE = { WRANGLER_SEND_METRICS: "false", WRANGLER_HIDE_BANNER: "true", CLOUDFLARE_CF_FETCH_ENABLED: "false" };

/** A config with the user "ops", the CA in ca.crt and ca.key, and these authorities. */
export function configWith(authorities, rest = {}) {
  const sections = Object.entries(authorities).map(([name, section]) => [
    name,
    { authentication: "ops", signing_ca: "local", ...section },
  ]);
  return {
    registration_authority: Object.fromEntries(sections),
    ...rest,
    authentication: {
      ops: { backend: "static", user: "ops", secret: SECRET, groups: ["admins"] },
      ...rest.authentication,
    },
    signing_ca: { local: { cert_path: "ca.crt", key_path: "ca.key" }, ...rest.signing_ca },
  };
}

export function allowing(...names) {
  return { validators: { standards_compliance: {}, whitelist_names: { names, ...HOST_SLOTS } } };
}

/** A child in a process group of its own, so that stopping it stops what it started. */
export function launch(program, words, { cwd, env, input } = {}) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(?:KEDGE_|PORT$|NO_COLOR$|CLOUDFLARE_)/.test(name),
  );
  const child = spawn(program, words, {
    cwd,
    env: { ...Object.fromEntries(inherited), ...OFFLINE, ...env },
    detached: true,
  });
  const running = {
    pid: child.pid,
    stdout: "",
    stderr: "",
    finished: once(child, "close").then(([status]) => ({ status, stdout: running.stdout, stderr: running.stderr })),
    async waitFor(pattern, seconds) {
      const what = () => `${pattern} in:\n${running.stdout}${running.stderr}`;
      return await eventually(
        what,
        () => {
          const match = pattern.exec(running.stdout + running.stderr);
          if (!match && child.exitCode !== null && child.stdout.closed) throw new Error(`It ended without ${what()}`);
          return match;
        },
        seconds,
      );
    },
    async stop(signal = "SIGTERM") {
      if (child.exitCode === null && child.signalCode === null) process.kill(-child.pid, signal);
      return await running.finished;
    },
  };
  for (const stream of ["stdout", "stderr"]) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      running[stream] += text;
    });
  }
  child.stdin.on("error", () => undefined).end(input);
  return running;
}

export function start(scratch, words, options) {
  return launch(process.execPath, [CLI, ...words], { cwd: scratch.folder, ...options });
}

export function kedge(scratch, words, options) {
  return start(scratch, words, options).finished;
}

export function basic(user = "ops", secret = SECRET) {
  return { Authorization: `Basic ${Buffer.from(`${user}:${secret}`).toString("base64")}` };
}

/** Whether the tests that run on both hosts are now on `kedge serve`, and not in workerd. */
export const IS_ON_NODE = process.env.KEDGE_TEST_HOST === "serve";

/** `kedge dev` or `kedge serve` on the folder's config.json, which is first written if one is given. */
export async function serve(scratch, config, { command = IS_ON_NODE ? "serve" : "dev", flags = [], ...options } = {}) {
  if (config) scratch.write("config.json", config);
  const running = start(scratch, [command, "--port", "0", ...flags], options);
  const [, url] = await running.waitFor(/Kedge is serving (\S+)\n/);
  const call = async (path, init = {}) => {
    const response = await fetch(url + path, init);
    const text = await response.text();
    const json = response.headers.get("Content-Type") === "application/json" ? JSON.parse(text) : undefined;
    return { status: response.status, headers: response.headers, text, json };
  };
  const post = (route, body, { ra = "default", auth = basic(), headers } = {}) =>
    call(`/v1/${route}/${ra}`, { method: "POST", body, headers: { Accept: "application/json", ...auth, ...headers } });
  return Object.assign(running, {
    url,
    call,
    sign: (body, settings) => post("sign", body, settings),
    check: (body, settings) => post("check", body, settings),
    certs: (query = "", ra = "default") =>
      call(`/v1/certs/${ra}?${query}`, { headers: { ...basic(), Accept: "application/json" } }),
    audit: () =>
      running.stdout
        .split("\n")
        .slice(0, -1)
        .filter((line) => line.startsWith("{"))
        .map((line) => JSON.parse(line)),
  });
}

/** Opens the SQLite file that `kedge dev` keeps in this folder. */
export function withLocalLedger(scratch, use) {
  const folder = scratch.path(".kedge/ledger/d1/miniflare-D1DatabaseObject");
  const database = new DatabaseSync(
    join(
      folder,
      readdirSync(folder).find((name) => /^\w{64}\.sqlite$/.test(name)),
    ),
  );
  try {
    return use(database);
  } finally {
    database.close();
  }
}

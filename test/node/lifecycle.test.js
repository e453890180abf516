import { once } from "node:events";
import { readdirSync, renameSync, statSync } from "node:fs";
import { request } from "node:http";
import { DatabaseSync } from "node:sqlite";
import { expect, test } from "vitest";
import { atEnd, folderWithCa, served } from "../support/fixture.js";
import { allowing, basic, CLI, kedge, launch } from "../support/kedge.js";
import { serialOf } from "../support/scratch.js";
import { serving, servingConfig } from "../support/serve.js";
import { eventually, findProgram, freePort } from "../support/system.js";

const csr = folderWithCa().request("a", { san: "DNS:api.example.com" });

async function serialsIn(scratch) {
  const { stdout } = await kedge(scratch, ["certs", "--all", "--json"]);
  return JSON.parse(stdout).entries.map(({ serial }) => serial);
}

/** Sixteen clients sign until the server is gone, or for 2,000 certificates. */
function underLoad(server) {
  const received = [];
  const statuses = new Set();
  const client = async () => {
    while (received.length < 2000) {
      const { status, text } = await server.sign(csr);
      statuses.add(status);
      if (status !== 200) return;
      received.push(serialOf(text));
    }
  };
  return { received, statuses, done: Promise.allSettled(Array.from({ length: 16 }, client)) };
}

test("after SIGKILL under load, every certificate that a client received is in the ledger", async () => {
  const scratch = folderWithCa();
  const all = [];
  for (const count of [50, 130, 210]) {
    const server = await serving(scratch, servingConfig());
    const { received, done } = underLoad(server);
    await eventually("the load", () => received.length > count);
    await server.stop("SIGKILL");
    await done;
    all.push(...received);
  }
  const recorded = new Set(await serialsIn(scratch));
  expect(all.filter((serial) => !recorded.has(serial))).toEqual([]);
});

test("SIGTERM finishes what is in flight, and takes nothing new", async () => {
  const scratch = folderWithCa();
  const server = await serving(scratch, servingConfig());
  const upload = request(`${server.url}/v1/sign/default`, {
    method: "POST",
    headers: { ...basic(), Expect: "100-continue" },
  });
  await once(upload, "continue");
  const stopped = server.stop();
  await eventually("the port to close", () =>
    server.call("/healthz").then(
      () => false,
      () => true,
    ),
  );
  process.kill(server.pid, "SIGTERM");
  const [reply] = await once(upload.end(csr), "response");
  const serial = serialOf(String(Buffer.concat(await reply.toArray())));
  expect([(await stopped).status, await serialsIn(scratch)]).toEqual([0, [serial]]);
  expect(statSync(scratch.path(".kedge/ledger.sqlite")).mode & 0o777).toBe(0o600);
});

test("SIGHUP loads a new config under load with no error, and keeps the last good one", async () => {
  const scratch = folderWithCa();
  const server = await serving(scratch, servingConfig(), ["--metrics-port", "0"]);
  const { statuses, done } = underLoad(server);
  scratch.ca("other");
  for (const [broken, said] of [
    ["{", "line 1"],
    [servingConfig({ validators: { whitelist: {} } }), "is not a validator"],
    [servingConfig({}, { key_path: "other.key" }), "does not match"],
    [servingConfig({ acme: { secret: { env: "UNSET" } } }), "UNSET is not set"],
  ])
    expect(await server.reload(broken)).toMatchObject({ event: "reload_failed", error: expect.stringContaining(said) });
  expect([await server.metrics(), (await server.sign(csr)).status]).toEqual([
    expect.stringContaining("reload_successful 0"),
    200,
  ]);
  expect((await server.reload(servingConfig(allowing("%.example.org")))).event).toBe("config_reloaded");
  expect([await server.metrics(), (await server.sign(csr)).status]).toEqual([
    expect.stringContaining("reload_successful 1"),
    400,
  ]);
  await done;
  expect([...statuses].filter((status) => status !== 400)).toEqual([200]);
});

/** No file may grow beyond `kilobytes`, and the log is a file. */
async function onSmallDisk(scratch, config, kilobytes) {
  scratch.write("config.json", config);
  const url = `http://127.0.0.1:${await freePort()}`;
  const words = [`--fsize=${kilobytes * 1024}:`, process.execPath, CLI, "serve", "--port", new URL(url).port];
  const running = launch("sh", ["-c", 'exec prlimit "$@" >log', "-", ...words], { cwd: scratch.folder });
  atEnd(() => running.stop());
  await eventually("it to listen", () => fetch(url).catch(() => undefined));
  const sign = async () => {
    const reply = await fetch(`${url}/v1/sign/default`, { method: "POST", body: csr, headers: basic() });
    return { status: reply.status, text: await reply.text() };
  };
  return { url, sign, makeRoom: () => scratch.run("prlimit", ["--pid", String(running.pid), "--fsize=unlimited:"]) };
}

test.skipIf(!findProgram("prlimit"))(
  "on a full disk nothing is signed, the CRL is served, and it recovers",
  async () => {
    const scratch = folderWithCa();
    const server = await onSmallDisk(scratch, servingConfig(), 400);
    const { received, statuses, done } = underLoad(server);
    await done;
    expect([...statuses]).toEqual([200, 503]);
    expect((await serialsIn(scratch)).sort()).toEqual(received.sort());
    expect([(await fetch(`${server.url}/v1/crl/local`)).status, (await fetch(`${server.url}/healthz`)).status]).toEqual(
      [200, 503],
    );
    server.makeRoom();
    await eventually("health", async () => (await fetch(`${server.url}/healthz`)).ok);
    expect((await server.sign()).status).toBe(200);
  },
);

test.skipIf(!findProgram("prlimit"))("with the ledger off, nothing is signed that the log cannot take", async () => {
  const scratch = folderWithCa();
  const server = await onSmallDisk(scratch, servingConfig({}, { crl: undefined }, { ledger: false }), 8);
  const { received, statuses, done } = underLoad(server);
  await done;
  expect([[...statuses], received.filter((serial) => !scratch.read("log").includes(serial))]).toEqual([[200, 503], []]);
  expect([(await fetch(`${server.url}/healthz`)).status, (await server.sign()).text]).toEqual([
    503,
    expect.stringContaining("audit log cannot be written"),
  ]);
  server.makeRoom();
  expect([(await fetch(`${server.url}/healthz`)).status, (await server.sign()).status]).toEqual([200, 200]);
});

test("nothing is confirmed while the ledger's file is away", async () => {
  const scratch = folderWithCa();
  const server = await serving(scratch, servingConfig());
  const statuses = async () => [(await server.sign(csr)).status, (await server.call("/healthz")).status];
  renameSync(scratch.path(".kedge"), scratch.path("away"));
  expect(await statuses()).toEqual([503, 503]);
  renameSync(scratch.path("away"), scratch.path(".kedge"));
  expect([await statuses(), server.stdout]).toEqual([
    [200, 200],
    expect.stringContaining("ledger.sqlite, new and empty"),
  ]);
});

test("a plugin's stray errors do not end the server, nor does one that never loads hold up later reloads", async () => {
  const scratch = folderWithCa();
  scratch.write(
    "v.js",
    'export function v() { Promise.reject(new Error("stray")); setTimeout(() => { throw new Error("late"); }); }',
  );
  const server = await serving(scratch, servingConfig({ validators: { v: {} } }, {}, { plugins: ["./v.js"] }));
  expect((await server.sign(csr)).status).toBe(200);
  await eventually(
    "both in the log",
    () => server.audit().filter(({ error }) => /stray|late/.test(error)).length === 2,
  );
  scratch.write("v.js", "await new Promise(() => {}); export function v() {}");
  expect((await server.reload()).error).toContain("had not finished after 10 s");
  scratch.write("v.js", "export const v = () => false;");
  await server.reload();
  expect((await server.sign(csr)).status).toBe(400);
});

test("old rows go to the archive folder, where certs still finds them", async () => {
  const scratch = folderWithCa();
  const server = await serving(scratch, servingConfig());
  const database = new DatabaseSync(scratch.path(".kedge/ledger.sqlite"), { timeout: 5000 });
  atEnd(() => database.close());
  const serials = [];
  for (const expiry of [1000, 2000, 3000]) {
    serials.unshift(serialOf((await server.sign(csr)).text));
    database.prepare("UPDATE decisions SET expires_at = ?").run(expiry);
    await server.reload();
    await eventually("pruning", () => !database.prepare("SELECT 1 FROM decisions").get());
  }
  expect(readdirSync(scratch.path(".kedge/archive/ledger/default/issued")).length).toBe(3);
  expect([await serialsIn(scratch), (await server.certs("archived=true")).json.entries[0].serial]).toEqual([
    serials,
    serials[0],
  ]);
  expect((await server.certs()).json.entries).toEqual([]);
});

test.each([
  ["dev", "serve", 2],
  ["serve", "dev", 1],
])("after %s and then %s in one state folder, certs and diff read it all", async (first, second, seenBySecond) => {
  const scratch = folderWithCa();
  const serials = [];
  let seen;
  for (const command of [first, second]) {
    const server = await served(scratch, servingConfig(), { command });
    serials.push(serialOf((await server.sign(csr)).text));
    seen = (await server.certs()).json.entries.length;
    await server.stop();
  }
  expect([(await serialsIn(scratch)).sort(), seen]).toEqual([serials.sort(), seenBySecond]);
  const { status, stdout } = await kedge(scratch, [
    "diff",
    "config.json",
    scratch.write("new.json", servingConfig(allowing("a.example.org"))),
    "--json",
  ]);
  expect([status, serials.filter((serial) => stdout.includes(serial))]).toEqual([1, serials]);
});

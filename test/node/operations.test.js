// The ordinary events of an operator's year, under the real `kedge serve`.

import { spawn } from "node:child_process";
import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { copyFileSync, existsSync, readdirSync, rmSync, statSync } from "node:fs";
import { DatabaseSync } from "node:sqlite";
import { setTimeout as sleep } from "node:timers/promises";
import { connect } from "node:tls";
import { expect, test } from "vitest";
import { atEnd, folderWithCa } from "../support/fixture.js";
import { basic, CLI, kedge, SECRET, start } from "../support/kedge.js";
import { serialOf } from "../support/scratch.js";
import { serving, servingConfig } from "../support/serve.js";
import { eventually, freePort } from "../support/system.js";

const csr = folderWithCa().request("a", { san: "DNS:api.example.com" });

const FAKETIME = readdirSync("/usr/lib")
  .map((folder) => `/usr/lib/${folder}/faketime/libfaketimeMT.so.1`)
  .find(existsSync);

/** The server's clock is off by what the file `clock` says, as in `+2d`, from the moment that the file is written. */
function withClock(scratch, offset) {
  const file = scratch.write("clock", offset);
  return {
    env: {
      LD_PRELOAD: FAKETIME,
      FAKETIME_TIMESTAMP_FILE: file,
      FAKETIME_CACHE_DURATION: "1",
      DONT_FAKE_MONOTONIC: "1",
    },
  };
}

const revoke = (scratch, server, ...flags) =>
  kedge(scratch, ["revoke", "--url", server.url, "--user", "ops", "--yes", ...flags], {
    env: { KEDGE_SECRET: SECRET },
  });

async function crlOf(scratch, server) {
  const text = scratch.openssl(
    "crl",
    "-text",
    "-in",
    scratch.write("crl.pem", (await server.call("/v1/crl/local?format=pem")).text),
  );
  return { text: text.toLowerCase(), number: Number(/CRL Number: *\n *(\d+)/.exec(text)[1]) };
}

test("a backup ends under load, and after its restore a lost certificate can be revoked and the CRL number rises", async () => {
  const scratch = folderWithCa();
  let server = await serving(scratch, servingConfig());
  const before = serialOf((await server.sign(csr)).text);
  const statuses = new Set();
  let backup;
  const load = Array.from({ length: 4 }, async () => {
    while (!backup) statuses.add((await server.sign(csr)).status);
  });
  backup = await kedge(scratch, ["ledger", "backup", "backup.sqlite"]);
  await Promise.all(load);
  expect([backup.status, [...statuses], statSync(scratch.path("backup.sqlite")).mode & 0o777]).toEqual([
    0,
    [200],
    0o600,
  ]);
  const lost = scratch.write("lost.pem", scratch.read("ca.key") + (await server.sign(csr)).text);
  await revoke(scratch, server, "--cert", lost);
  const earlier = await crlOf(scratch, server);
  await server.stop();
  rmSync(scratch.path(".kedge/ledger.sqlite"));
  copyFileSync(scratch.path("backup.sqlite"), scratch.path(".kedge/ledger.sqlite"));
  server = await serving(scratch, servingConfig());
  expect((await crlOf(scratch, server)).number).toBeGreaterThan(earlier.number);
  const serial = serialOf(scratch.read("lost.pem"));
  expect((await revoke(scratch, server, "--serial", serial)).stderr).toContain("send the certificate itself");
  expect((await revoke(scratch, server, "--cert", lost)).status).toBe(0);
  expect([(await crlOf(scratch, server)).text, (await server.certs(`serial=${before}`)).json.entries.length]).toEqual([
    expect.stringContaining(serial),
    1,
  ]);
});

test("revoke --cert finds the one certificate in a file, and never revokes only a part of a file", async () => {
  const scratch = folderWithCa();
  const config = servingConfig();
  config.registration_authority.other = config.registration_authority.default;
  const server = await serving(scratch, config);
  const [first, second] = [(await server.sign(csr)).text, (await server.sign(csr)).text];
  const revokeFile = (content, ...flags) => revoke(scratch, server, "--cert", scratch.write("file", content), ...flags);
  expect((await revokeFile(first + second)).stderr).toMatch(new RegExp(`several.*${serialOf(second)}`));
  expect((await revokeFile(first, "--ra", "other")).stderr).toContain("Another authority issued");
  expect((await crlOf(scratch, server)).text).not.toContain(serialOf(first));
  await revokeFile(scratch.read("ca.crt") + first);
  await revokeFile(new X509Certificate(second).raw);
  const { text } = await crlOf(scratch, server);
  expect([first, second].map((pem) => text.includes(serialOf(pem)))).toEqual([true, true]);
});

test("after a rotation and a rename, the old name still works in flags, and nothing says to rotate again", async () => {
  const scratch = folderWithCa();
  scratch.ca("old", { days: 5 });
  const config = servingConfig();
  const other = config.registration_authority.default;
  config.registration_authority = { other, servers: { ...other, former_names: ["default"] } };
  config.signing_ca.old = { cert_path: "old.crt", key_path: "old.key", crl: {} };
  const server = await serving(scratch, config, ["--tls-name", "127.0.0.1"]);
  const issued = await eventually("its certificate", () => server.audit().find(({ event }) => event === "issued"));
  expect([issued.authority, server.stderr]).toEqual(["servers", expect.not.stringContaining("signing_ca.old")]);
  expect((await kedge(scratch, ["who-can", "api.example.com", "--ra", "default"])).stdout).toContain("servers");
});

test("a backup replaces an earlier backup, and no other file", async () => {
  const scratch = folderWithCa();
  const backUp = async (file) => {
    const { status, stderr } = await kedge(scratch, ["ledger", "backup", file]);
    return status === 0 ? "done" : stderr;
  };
  expect(await backUp("backup.sqlite")).toContain("There is no ledger");
  await (await serving(scratch, servingConfig())).stop();
  const outcomes = [];
  for (const file of ["backup.sqlite", "backup.sqlite", ".kedge/ledger.sqlite", "ca.key", "missing/backup.sqlite"])
    outcomes.push(await backUp(file));
  expect(outcomes).toEqual([
    "done",
    "done",
    ...[/ledger itself|in use/, /not an earlier backup/, /no such file/].map((said) => expect.stringMatching(said)),
  ]);
});

test("start-up warns of live certificates whose CA or authority the config has lost, and says what to do", async () => {
  const scratch = folderWithCa();
  const first = await serving(scratch, servingConfig());
  await first.sign(csr);
  await first.stop();
  scratch.ca("next");
  const server = await serving(scratch, servingConfig({}, { cert_path: "next.crt", key_path: "next.key" }));
  expect(server.stderr).toMatch(/no CRL at \/v1\/crl\/local any more.*kedge ca rotate/);
  const renamed = (ca, authority) => {
    const { signing_ca, registration_authority, ...rest } = servingConfig({ signing_ca: "main", ...authority }, ca);
    return {
      ...rest,
      signing_ca: { main: signing_ca.local },
      registration_authority: { servers: registration_authority.default },
    };
  };
  const warningsAfter = async (config) => {
    const length = server.stderr.length;
    await server.reload(config);
    await server.call("/healthz");
    return server.stderr.slice(length).match(/Certificates that are live.*/g) ?? [];
  };
  expect(await warningsAfter(renamed())).toEqual([
    expect.stringMatching(/authority "default".*former_names/),
    expect.stringContaining('Add "local" to signing_ca.main.former_names'),
  ]);
  expect(await warningsAfter(renamed({ former_names: ["local"] }, { former_names: ["default"] }))).toEqual([]);
  expect(JSON.parse((await kedge(scratch, ["certs", "--json"])).stdout).entries).toHaveLength(1);
});

test("a reload keeps the throttle, and SIGHUP during start-up does no harm", async () => {
  const scratch = folderWithCa();
  scratch.write(
    "slow.js",
    'console.error("loading"); await new Promise((resolve) => setTimeout(resolve, 500)); export const v = () => {};',
  );
  scratch.write(
    "config.json",
    servingConfig({}, {}, { throttle: { failures: 1, window_seconds: 600 }, plugins: ["./slow.js"] }),
  );
  const running = start(scratch, ["serve", "--port", "0"]);
  atEnd(() => running.stop());
  const reloadsAfterSignal = async (count) => {
    process.kill(running.pid, "SIGHUP");
    await eventually("the reload", () => running.stdout.split("config_reloaded").length > count);
  };
  await running.waitFor(/loading/);
  await reloadsAfterSignal(1);
  const [, url] = await running.waitFor(/Kedge is serving (\S+)/);
  const status = async (secret) => (await fetch(`${url}/v1/caller/default`, { headers: basic("ops", secret) })).status;
  expect(await status("wrong")).toBe(401);
  await reloadsAfterSignal(2);
  expect(await status(SECRET)).toBe(429);
});

test("no certificate leaves without its audit line while the log's reader is stalled, and exit waits for the reader", async () => {
  const scratch = folderWithCa();
  scratch.write("config.json", servingConfig());
  const url = `http://127.0.0.1:${await freePort()}`;
  const child = spawn(process.execPath, [CLI, "serve", "--port", new URL(url).port], {
    cwd: scratch.folder,
    stdio: ["ignore", "pipe", "ignore"],
  });
  atEnd(() => child.kill("SIGKILL"));
  await eventually("it to listen", () => fetch(url).catch(() => undefined));
  // Long names make long lines, which fill the pipe sooner.
  const names = Array.from({ length: 20 }, (_, index) => `DNS:${"a".repeat(60)}${index}.example.com`);
  const body = scratch.request("long", { san: ["DNS:api.example.com", ...names].join() });
  const received = [];
  let reply;
  do {
    reply = await fetch(`${url}/v1/sign/default`, { method: "POST", body, headers: basic() });
    if (reply.ok) received.push(serialOf(await reply.text()));
  } while (reply.ok && received.length < 2000);
  expect([reply.status, await reply.text(), (await fetch(`${url}/healthz`)).status]).toEqual([
    503,
    expect.stringContaining("stopped reading"),
    503,
  ]);
  child.kill("SIGTERM");
  await sleep(1500);
  const [log, [status]] = await Promise.all([child.stdout.toArray(), once(child, "exit")]);
  const logged = String(Buffer.concat(log)).match(/(?<="serial":")\w+/g);
  // The last line is that of the certificate that was dropped, which was still waiting when the server was told to stop.
  expect([status, logged.slice(0, -1)]).toEqual([0, received]);
});

test.skipIf(!FAKETIME)("a retired CA that has expired is only a warning", async () => {
  const scratch = folderWithCa();
  scratch.ca("old", { days: 1 });
  const config = servingConfig();
  config.signing_ca.old = { cert_path: "old.crt", key_path: "old.key", crl: {} };
  const server = await serving(scratch, config, [], withClock(scratch, "+3d"));
  const replies = [await server.call("/healthz"), await server.sign(csr), await server.call("/v1/crl/old")];
  expect([replies.map(({ status }) => status), (await server.reload()).event]).toEqual([
    [200, 200, 404],
    "config_reloaded",
  ]);
  expect(server.stderr).toMatch(/signing_ca.old expired on .* Remove it/);
});

test.skipIf(!FAKETIME)("a clock that is far ahead prunes no live certificate", async () => {
  const scratch = folderWithCa();
  const config = servingConfig({}, {}, { ledger: { retention_days: 1 } });
  const first = await serving(scratch, config);
  await first.sign(csr);
  await first.stop();
  const ahead = await serving(scratch, config, [], withClock(scratch, "+20d"));
  const pruned = await eventually("pruning", () => ahead.audit().find(({ event }) => event === "ledger_pruned"));
  expect([pruned.rows, ahead.audit().map(({ event }) => event)]).toEqual([0, expect.arrayContaining(["clock_jumped"])]);
});

test.skipIf(!FAKETIME)("nor does the first start after an upgrade trust a clock that is far ahead", async () => {
  const scratch = folderWithCa();
  const config = servingConfig({}, {}, { ledger: { retention_days: 1 } });
  const first = await serving(scratch, config);
  await first.sign(csr);
  await first.stop();
  const database = new DatabaseSync(scratch.path(".kedge/ledger.sqlite"));
  database.exec("DELETE FROM clock_readings");
  database.close();
  // The server's own certificate is a decision that is made under the wrong clock.
  const ahead = await serving(scratch, config, ["--tls-name", "127.0.0.1"], withClock(scratch, "+20d"));
  const pruned = await eventually("pruning", () => ahead.audit().find(({ event }) => event === "ledger_pruned"));
  expect(pruned.rows).toBe(0);
});

test.skipIf(!FAKETIME)(
  "when a clock that was ahead is put right, the jump is logged and the server's own certificate is valid",
  async () => {
    const scratch = folderWithCa();
    const server = await serving(scratch, servingConfig(), ["--tls-name", "127.0.0.1"], withClock(scratch, "+2d"));
    const isValid = async () => {
      const socket = connect({ host: "127.0.0.1", port: server.port, rejectUnauthorized: false });
      await once(socket, "secureConnect");
      const { validFromDate } = new X509Certificate(socket.getPeerCertificate().raw);
      socket.destroy();
      return validFromDate < Date.now();
    };
    expect(await isValid()).toBe(false);
    scratch.write("clock", "+0");
    await eventually("a certificate that is valid now", isValid, 20);
    const { from, to } = server.audit().find(({ event }) => event === "clock_jumped");
    expect(Math.round((Date.parse(from) - Date.parse(to)) / 3_600_000)).toBe(48);
  },
);

test("pruning goes on until every expired ACME row is gone", async () => {
  const scratch = folderWithCa();
  const server = await serving(scratch, servingConfig());
  const database = new DatabaseSync(scratch.path(".kedge/ledger.sqlite"), { timeout: 5000 });
  atEnd(() => database.close());
  const runs = () =>
    server
      .audit()
      .filter(({ event }) => event === "ledger_pruned")
      .map(({ complete }) => complete);
  await eventually("the run at start-up", () => runs().length === 1);
  database.exec(`WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 310000)
    INSERT INTO acme_nonces SELECT printf('%012x', i) FROM n`);
  await server.reload();
  await eventually("two more runs", () => runs().length === 3);
  expect([runs(), database.prepare("SELECT count(*) AS n FROM acme_nonces").get().n]).toEqual([[true, false, true], 0]);
});

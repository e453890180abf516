import { X509Certificate } from "node:crypto";
import { describe, expect, test } from "vitest";
import { termsOf } from "../../server/ledger/index.ts";
import { MIGRATIONS } from "../../server/ledger/sqlite/index.ts";
import { searchStatement } from "../../server/ledger/sqlite/search.ts";
import * as der from "../support/der.js";
import { folderWithCa, served } from "../support/fixture.js";
import { allowing, basic, configWith, SECRET } from "../support/kedge.js";
import { serialOf } from "../support/scratch.js";
import { eventually } from "../support/system.js";
import { startWorker, workerConfig } from "../support/worker.js";

const AUTHORITY = { ...allowing("%.example.com", "2001:db8::/32"), admin_groups: ["admins"] };

describe("the record", async () => {
  const scratch = folderWithCa();
  const ops = {
    backend: "static",
    user: "ops",
    secret: SECRET,
    groups: ["admins"],
    users: { "o'; --": { secret: SECRET } },
  };
  const server = await served(
    scratch,
    configWith({ default: AUTHORITY, other: AUTHORITY }, { authentication: { ops } }),
  );
  const csr = scratch.request("a", { subject: "/CN=API.example.com", san: "DNS:www.example.com,IP:2001:db8::1" });
  const issued = await server.sign(csr, { headers: { "CF-Connecting-IP": "192.0.2.9" } });
  const others = [];
  for (let count = 0; count < 5; count++)
    others.push(await server.sign(await der.request({ cn: "db.example.com" }), { auth: basic("o'; --") }));
  const serials = async (query, ra) => (await server.certs(query, ra)).json.entries.map(({ serial }) => serial);

  test("holds a certificate with all that decided it, under the id of its reply and its audit line", async () => {
    const request_id = issued.headers.get("X-Request-Id");
    const serial = serialOf(issued.text);
    const not_after = new X509Certificate(issued.text).validToDate.toISOString();
    const common = {
      request_id,
      serial,
      not_after,
      authority: "default",
      method: "ops",
      address: "192.0.2.9",
      policy_hash: expect.stringMatching(/^[0-9a-f]{64}$/),
      names: ["api.example.com", "www.example.com", "2001:db8::1"],
    };
    expect((await server.certs(`serial=${serial}`)).json.entries).toEqual([
      {
        ...common,
        outcome: "issued",
        decided_at: expect.any(String),
        caller: "ops",
        groups: ["admins"],
        claims: {},
        csr,
        certificate: issued.text,
        report: null,
      },
    ]);
    const lines = server.audit().filter((line) => line.request_id === request_id);
    expect(lines).toEqual([{ ...common, time: expect.any(String), event: "issued", user: "ops" }]);
  });

  test("is searched by name, serial, caller and expiry, within one authority", async () => {
    const own = [serialOf(issued.text)];
    const theirs = others.map(({ text }) => serialOf(text)).reverse();
    for (const query of [
      "name=WWW.example.com.",
      "name=2001:DB8:0::1",
      "caller=ops",
      `serial=${own[0].toUpperCase().replace(/..\B/g, "$&:")}`,
    ])
      expect(await serials(query)).toEqual(own);
    expect(await serials("caller=o'%3B%20--&name=db.example.com")).toEqual(theirs);
    expect(await serials(`expires_after=${new Date().toISOString()}`)).toEqual([...theirs, ...own]);
    for (const query of [`expires_before=${new Date().toISOString()}`, "name=_%25", "caller=ops&name=db.example.com"])
      expect(await serials(query)).toEqual([]);
    for (const query of ["name=www.example.com", `serial=${own[0]}`]) expect(await serials(query, "other")).toEqual([]);
  });

  test.each(["", "name=db.example.com&"])("is paged with no gap or repeat: %s", async (filter) => {
    const paged = [];
    for (let cursor = ""; cursor !== null; ) {
      const { json } = await server.certs(`${filter}limit=2${cursor && `&cursor=${cursor}`}`);
      paged.push(...json.entries.map(({ serial }) => serial));
      cursor = json.next_cursor;
    }
    expect(paged).toEqual(await serials(filter));
  });

  test("is for the admin groups alone, and refuses a malformed search", async () => {
    expect((await server.call("/v1/certs/default")).status).toBe(401);
    expect((await server.call("/v1/certs/default", { headers: basic("o'; --") })).status).toBe(403);
    for (const query of [
      "nmae=a",
      "limit=0",
      "limit=201",
      "cursor=x",
      "expires_after=soon",
      "outcome=all",
      "name=a&name=b",
    ])
      expect((await server.certs(query)).json.error.code).toBe("bad_search");
  });

  test("holds refusals with their report, but no key and no challenge password", async () => {
    const password = der.attribute("1.2.840.113549.1.9.7", der.tlv(0x0c, der.utf8("open sesame")));
    const refusal = await server.sign(await der.request({ cn: "db.example.org", attributes: [password] }));
    await server.sign(scratch.read("a.key"));
    const [key, named] = (await server.certs("outcome=refused")).json.entries;
    expect(key).toMatchObject({ csr: null, names: [], report: { results: [{ findings: [{ code: "private_key" }] }] } });
    expect(named).toMatchObject({ names: ["db.example.org"], report: refusal.json, serial: null, certificate: null });
    expect(der.latin1(der.unarmor(named.csr))).toMatch(/db\.example\.org.*x{11}/s);
  });

  test("abridges a report too large for a row, and the caller still gets all of it", async () => {
    const names = Array.from({ length: 1000 }, (_, index) => `dns:${"a_".repeat(20)}${index}.example.org`);
    expect((await server.sign(await der.request({ san: names }))).json.results[4].findings).toHaveLength(1000);
    expect((await server.certs("outcome=refused&limit=1")).json.entries[0].report).toMatchObject({
      verdict: "fail",
      abridged: true,
    });
  });
});

describe("in D1", async () => {
  const scratch = folderWithCa();
  const csr = scratch.request("a");
  const bindings = { CERT: scratch.read("ca.crt"), KEY: scratch.read("ca.key") };
  const start = (rest, options) => startWorker(workerConfig({ default: AUTHORITY }, rest), bindings, options);
  const count = (worker, table) => worker.database.prepare(`SELECT count(*) AS n FROM ${table}`).first("n");

  test("unauthenticated traffic writes nothing, and requests that race to migrate all succeed", async () => {
    const worker = await start();
    for (const path of ["/healthz", "/v1/certs/default"]) await fetch(worker.url + path);
    expect(
      (await fetch(`${worker.url}/v1/sign/default`, { method: "POST", body: csr, headers: basic("ops", "wrong") }))
        .status,
    ).toBe(401);
    expect(await count(worker, "sqlite_master WHERE name IN ('decisions', 'd1_migrations')")).toBe(0);
    const replies = await Promise.all(Array.from({ length: 8 }, () => worker.sign(csr)));
    expect(replies.map(({ status }) => status)).toEqual(Array(8).fill(200));
    expect([await count(worker, "decisions"), await count(worker, "d1_migrations")]).toEqual([8, MIGRATIONS.length]);
  });

  test("a failed write gives 503 and no certificate", async () => {
    const worker = await start();
    await worker.sign(csr);
    await worker.database.exec(
      "CREATE TRIGGER full BEFORE INSERT ON decisions BEGIN SELECT RAISE(ABORT, 'D1 DB is overloaded'); END",
    );
    const reply = await worker.sign(csr);
    expect([reply.status, reply.headers.has("Retry-After"), await reply.text()]).toEqual([
      503,
      true,
      expect.stringContaining("nothing was issued"),
    ]);
    await eventually("the audit line", () => worker.log.some((line) => /"ledger_failed".*overloaded/.test(line)));
    expect(await count(worker, "decisions")).toBe(1);
  });

  test("every search reads an index, in order", async () => {
    const worker = await start();
    await worker.sign(csr);
    for (const search of [
      {},
      { name: "a" },
      { name: "%a" },
      { serial: "0a" },
      { caller: "a" },
      { name: "a", caller: "a", cursor: "1-1" },
      { expires_after: "2030-01-01", cursor: "1-1" },
    ]) {
      const { sql, values } = searchStatement(termsOf("default", search));
      const { results } = await worker.database
        .prepare(`EXPLAIN QUERY PLAN ${sql}`)
        .bind(...values)
        .all();
      for (const { detail } of results) expect(detail).toMatch(/^SEARCH \w USING .*(INDEX|KEY)/);
    }
  });

  test("the schedule prunes what is past retention, of removed authorities too, with its names", async () => {
    const worker = await start({ ledger: { retention_days: 2 } });
    await worker.sign(csr);
    const copies = (number, authority, daysAgo) =>
      worker.database
        .prepare(
          `WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?)
         INSERT INTO decisions (request_id, authority, outcome, decided_at, expires_at, caller, caller_groups, claims, method, policy_hash, names)
         SELECT i, ?, iif(i % 2, 'issued', 'refused'), 0, ?, '', '[]', '{}', '', '', '["a"]' FROM n`,
        )
        .bind(number, authority, Date.now() - daysAgo * 86_400_000)
        .run();
    await copies(1500, "default", 3);
    await copies(700, "removed", 3);
    await copies(4, "default", 1);
    expect((await fetch(`${worker.url}/cdn-cgi/local/scheduled`)).status).toBe(200);
    expect([await count(worker, "decisions"), await count(worker, "decision_names")]).toEqual([5, 5]);
  });

  test('"ledger": false signs with no database, and without it a missing database is 503', async () => {
    const off = await start({ ledger: false }, { ledger: false });
    expect([(await off.sign(csr)).status, (await off.get("/v1/certs/default")).status]).toEqual([200, 404]);
    const reply = await (await start({}, { ledger: false })).sign(csr);
    expect([reply.status, await reply.text()]).toEqual([503, expect.stringContaining("no D1 binding named LEDGER")]);
  });
});

test("after SIGKILL during concurrent signing, every certificate that a client received is in the ledger, once", async () => {
  const scratch = folderWithCa();
  const csr = scratch.request("a");
  scratch.write("config.json", configWith({ default: AUTHORITY }));
  const received = [];
  for (const goal of [60, 120]) {
    const server = await served(scratch);
    const client = async () => {
      for (let count = 0; count < 500; count++) {
        const { status, text } = await server.sign(csr);
        if (status === 200) received.push(serialOf(text));
      }
    };
    const clients = Promise.allSettled(Array.from({ length: 8 }, client));
    await eventually("certificates", () => received.length >= goal);
    await server.stop("SIGKILL");
    expect((await clients).map(({ status }) => status)).toEqual(Array(8).fill("rejected"));
  }
  const server = await served(scratch);
  const stored = [];
  for (let cursor = ""; cursor !== null; ) {
    const { json } = await server.certs(cursor && `cursor=${cursor}`);
    stored.push(...json.entries.map(({ serial }) => serial));
    cursor = json.next_cursor;
  }
  expect(stored).toEqual(expect.arrayContaining(received));
  expect(new Set(stored).size).toBe(stored.length);
});

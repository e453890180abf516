import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { GROUP_COMMIT_LIMITS } from "../../server/ledger/group-commit.ts";
import { MIGRATIONS, SqliteLedger } from "../../server/ledger/sqlite/index.ts";
import { d1Connection } from "../../worker/d1.ts";
import * as der from "../support/der.js";
import { atEnd, folderWithCa } from "../support/fixture.js";
import { allowing, basic, launch, SECRET, withLocalLedger } from "../support/kedge.js";
import { ROOT, serialOf } from "../support/scratch.js";
import { eventually } from "../support/system.js";
import { startWorker, workerConfig, workerScript } from "../support/worker.js";

describe("the writer", () => {
  /** `around(commit, number)` decides what becomes of each insert. */
  function writerWith(around = (commit) => commit(), limits = {}) {
    const sqlite = new DatabaseSync(":memory:");
    sqlite.exec(MIGRATIONS.flatMap(({ statements }) => statements).join(";"));
    const batches = [];
    const statement = (sql, json) => ({
      bind: (value) => statement(sql, value),
      all: async () => ({
        results: sql.startsWith("INSERT")
          ? await around(() => sqlite.prepare(sql).all(json), batches.push(JSON.parse(json).length))
          : sqlite.prepare(sql).all(json),
      }),
    });
    const ledger = new SqliteLedger(d1Connection({ prepare: statement }), { ...GROUP_COMMIT_LIMITS, ...limits });
    const stored = () =>
      sqlite
        .prepare("SELECT request_id FROM decisions ORDER BY 1")
        .all()
        .map(({ request_id }) => request_id);
    const write = (requestId, more) => {
      const certificate = requestId % 2 ? { serial: requestId, notAfter: new Date(), pem: "" } : undefined;
      const decision = {
        requestId,
        authority: "a",
        policyHash: "",
        caller: { username: "a", groups: [] },
        claimsRead: [],
        method: "",
        report: {},
        names: [],
        certificate,
      };
      return ledger.record({ ...decision, ...more }).then(
        () => stored().includes(requestId) && "written",
        ({ message }) => message,
      );
    };
    return { batches, stored, write };
  }
  const IDS = [..."0123456789"];
  const ALL_WRITTEN = IDS.map(() => "written");

  test.each([
    [{}, [1, 9]],
    [{ batchRows: 4 }, [1, 4, 4, 1]],
    [{ batchCharacters: 1 }, Array(10).fill(1)],
  ])("under %j sends a lone row at once, and the rest as %j", async (limits, expected) => {
    const { batches, write } = writerWith(undefined, limits);
    const writes = IDS.map((id) => write(id));
    expect(batches).toEqual([1]);
    expect([await Promise.all(writes), batches]).toEqual([ALL_WRITTEN, expected]);
  });

  test("fails only the bad row of a batch", async () => {
    const { write } = writerWith();
    expect(await Promise.all(IDS.map((id) => write(id, id === "5" && { method: null })))).toEqual(
      ALL_WRITTEN.with(5, expect.stringContaining("NOT NULL")),
    );
  });

  test("writes each row once when the reply to a commit is lost", async () => {
    const { stored, write } = writerWith((commit, number) => {
      const results = commit();
      if (number % 3) throw new Error("D1_ERROR: Network connection lost.");
      return results;
    });
    expect([await Promise.all(IDS.map((id) => write(id))), stored()]).toEqual([ALL_WRITTEN, IDS]);
  });

  test.each([
    ["Network connection lost", 10],
    ["D1 DB is overloaded", 2],
    ["D1 DB storage operation exceeded timeout which caused object to be reset", 2],
  ])("gives up on %s after %i inserts for two batches", async (message, inserts) => {
    const { batches, write } = writerWith(() => Promise.reject(new Error(message)));
    expect([await Promise.all(IDS.map((id) => write(id))), batches.length]).toEqual([IDS.map(() => message), inserts]);
  });

  test("goes on without an insert that never ends, and takes no harm if it lands late", async () => {
    let late;
    const around = (commit, number) => (number === 2 ? new Promise(() => (late = commit)) : commit());
    const { stored, write } = writerWith(around, { watchMilliseconds: 10, lostMilliseconds: 50 });
    expect(await Promise.all(IDS.map((id) => write(id)))).toEqual(ALL_WRITTEN);
    late();
    expect(stored()).toEqual(IDS);
  });

  test("refuses beyond its queue, and does not wait for ever", async () => {
    const { write } = writerWith(() => new Promise(() => undefined), {
      queuedRows: 8,
      watchMilliseconds: 10,
      waitMilliseconds: 100,
    });
    expect(await Promise.all(IDS.map((id) => write(id)))).toEqual(
      IDS.map((id) => expect.stringContaining(id < 8 ? "in time" : "too many")),
    );
  });
});

const CSRS = await Promise.all(["a.example.com", "a.example.org"].map((cn) => der.request({ cn })));
const AUTHORITY = { ...allowing("%.example.com"), admin_groups: ["admins"] };

test("under load, with transient errors, dropped connections and SIGKILL, whatever was answered is in the ledger once", async () => {
  const scratch = folderWithCa();
  // A third of the inserts fail, half of those after they have committed.
  const source = `const app = createApp({ config });
    let count = 0;
    const faulty = (statement) => ({
      bind: (...values) => faulty(statement.bind(...values)),
      async all() {
        const turn = ++count % 6;
        const result = turn === 1 ? undefined : await statement.all();
        if (turn === 1 || turn === 4) throw new Error("D1_ERROR: Network connection lost.");
        return result;
      },
    });
    const wrapped = (database) => ({ batch: (list) => database.batch(list), prepare: (sql) => (sql.includes("json_each(?)") ? faulty(database.prepare(sql)) : database.prepare(sql)) });
    export default { fetch: (request, env, context) => app.fetch(request, { ...env, LEDGER: wrapped(env.LEDGER) }, context) };`;
  scratch.write("worker.js", workerScript(workerConfig({ default: AUTHORITY }), source));
  const answered = new Map();
  let dropped = 0;
  for (const total of [200, 400, 600]) {
    const server = launch(process.execPath, [join(ROOT, "test/support/killable-worker.js")], { cwd: scratch.folder });
    atEnd(() => server.stop());
    const [, url] = await server.waitFor(/Serving (\S+)\n/);
    let isKilled = false;
    const client = async (number) => {
      for (let turn = number; !isKilled; turn++) {
        try {
          const signal = turn % 5 === 0 ? AbortSignal.timeout(turn % 30) : undefined;
          const reply = await fetch(`${url}/v1/sign/default`, {
            method: "POST",
            body: CSRS[turn % 2],
            headers: basic(),
            signal,
          });
          const text = await reply.text();
          if (reply.status !== 503)
            answered.set(reply.headers.get("X-Request-Id"), reply.status === 400 ? null : serialOf(text));
        } catch {
          dropped++;
          await sleep(5);
        }
      }
    };
    const clients = Array.from({ length: 24 }, (_, number) => client(number));
    await eventually("enough replies", () => answered.size >= total).finally(async () => {
      await server.stop("SIGKILL");
      isKilled = true;
    });
    await Promise.all(clients);
  }
  const rows = withLocalLedger(scratch, (database) =>
    database.prepare("SELECT request_id, serial FROM decisions").all(),
  );
  const stored = new Map(rows.map(({ request_id, serial }) => [request_id, serial]));
  expect([...answered].filter(([id, serial]) => stored.get(id) !== serial)).toEqual([]);
  expect([stored.size, dropped > 20]).toEqual([rows.length, true]);
});

test.each([
  [
    "a mounted app that is given no context",
    {
      source: "const app = createApp({ config }); export default { fetch: (request, env) => app.fetch(request, env) };",
    },
  ],
  ["an old compatibility date", { compatibilityDate: "2024-01-01" }],
])("requests at once are all recorded, with their text unchanged, under %s", async (_, options) => {
  const scratch = folderWithCa();
  const user = 'a\0"é\\';
  const ops = { backend: "static", user, secret: SECRET, groups: ["admins"] };
  const worker = await startWorker(
    workerConfig({ default: AUTHORITY }, { authentication: { ops } }),
    { CERT: scratch.read("ca.crt"), KEY: scratch.read("ca.key") },
    options,
  );
  const headers = basic(user);
  const replies = await Promise.all(
    Array.from({ length: 40 }, () =>
      fetch(`${worker.url}/v1/sign/default`, { method: "POST", body: CSRS[0], headers }),
    ),
  );
  const { entries } = await (await fetch(`${worker.url}/v1/certs/default`, { headers })).json();
  expect([replies.map(({ status }) => status), entries.map(({ caller }) => caller)]).toEqual([
    Array(40).fill(200),
    Array(40).fill(user),
  ]);
});

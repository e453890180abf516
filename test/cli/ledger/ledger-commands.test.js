import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { exportJWK, generateKeyPair } from "jose";
import { describe, expect, test } from "vitest";
import * as der from "../../support/der.js";
import { emptyFolder, folderWithCa, served } from "../../support/fixture.js";
import { allowing, configWith, kedge, SECRET, withLocalLedger } from "../../support/kedge.js";
import { ROOT } from "../../support/scratch.js";
import { identityProvider } from "../../support/tokens.js";

const scratch = folderWithCa();
const provider = await identityProvider();
const ci = { ...provider.method, header: "X-Token" };
const otherKey = await exportJWK((await generateKeyPair("ES256")).publicKey);
const NAMES = ["%.example.com", "{claims.app}.example.net"];

function configOf(names, { authority, authentication } = {}) {
  const sections = {
    default: { ...allowing(...names), authentication: ["ops", "ci"], admin_groups: ["admins"], ...authority },
  };
  return configWith(sections, { authentication: { ci, ...authentication } });
}

const server = await served(scratch, configOf(NAMES));
const password = der.attribute("1.2.840.113549.1.9.7", der.tlv(0x0c, der.utf8("sesame")));
const token = await provider.token({ sub: "job", app: "shop" });
await server.sign(await der.request({ cn: "api.example.com" }));
await server.sign(await der.request({ cn: "db.example.com", attributes: [password] }));
await server.sign(await der.request({ cn: "shop.example.net" }), { auth: { Authorization: `Bearer ${token}` } });
await server.sign(await der.request({ cn: "db.example.org" }));
await server.sign(await der.request({ cn: "forged.example.org", spki: der.rsaKey(2n ** 2047n + 1n) }));
await server.sign(await der.request({ cn: "\x1b[2J" }));
await server.sign("nonsense");

const REMOTE = ["--url", server.url, "--user", "ops"];
const run = (...words) => kedge(scratch, words, { env: { KEDGE_SECRET: SECRET } });

describe.each([
  ["the local ledger", []],
  ["a deployed ledger", REMOTE],
])("on %s", (_, source) => {
  test("certs searches", async () => {
    const names = async (...words) =>
      JSON.parse((await run("certs", "--json", ...source, ...words)).stdout).entries.flatMap((entry) => entry.names);
    expect(await names("--expires-after", "now", "--expires-before", "2d")).toEqual([
      "shop.example.net",
      "db.example.com",
      "api.example.com",
    ]);
    expect([
      await names("--name", "API.example.com"),
      await names("--caller", "job"),
      await names("--expires-before", "6h"),
    ]).toEqual([["api.example.com"], ["shop.example.net"], []]);
    expect((await run("certs", ...source, "--limit", "1")).stdout).toMatch(
      /^EXPIRES +SERIAL +CALLER +ADDRESS +NAMES +REVOKED\n\S+Z {2}[0-9a-f]{32} {2}job {5}127.0.0.1 {2}shop.example.net\nThere are more/,
    );
    expect((await run("certs", ...source, "--refused")).stdout).toContain("\\u{1b}[2j");
    expect((await run("certs", ...source, "--expires-after", "soon")).stderr).toContain("must be a date or time");
  });

  test.each(
    [
      ["no change", configOf(NAMES), 0, []],
      [
        "a narrower and a wider name",
        configOf(["api.example.com", NAMES[1], "%.example.org"]),
        1,
        ["breaks db.example.com", "now_passes db.example.org"],
      ],
      [
        "a claim that was never kept",
        configOf([NAMES[0], "{claims.other}.example.net"]),
        3,
        ["undecided shop.example.net"],
      ],
      [
        "stricter rules for tokens",
        configOf(NAMES, { authentication: { ci: { ...ci, required_claims: { a: "b" } } } }),
        3,
        ["undecided shop.example.net"],
      ],
      ["a removed way in", configOf(NAMES, { authority: { authentication: "ops" } }), 1, ["breaks shop.example.net"]],
      [
        "a renamed user",
        configOf(NAMES, { authentication: { ops: { backend: "static", user: "other", secret: "a" } } }),
        1,
        ["breaks db.example.com", "breaks api.example.com"],
      ],
      [
        "a changed secret",
        configOf(NAMES, { authentication: { ops: { backend: "static", user: "ops", secret: "other" } } }),
        1,
        ["breaks db.example.com", "breaks api.example.com"],
      ],
      [
        "replaced token keys",
        configOf(NAMES, { authentication: { ci: { ...ci, keys: [otherKey] } } }),
        1,
        ["breaks shop.example.net"],
      ],
      [
        "a removed header",
        configOf(NAMES, { authentication: { ci: { ...ci, header: undefined } } }),
        3,
        ["undecided shop.example.net"],
      ],
      [
        "a removed method, whose user's name is in another",
        configOf(NAMES, {
          authority: { authentication: ["ops", "jobs"] },
          authentication: { jobs: { backend: "static", user: "job", secret: "a" } },
        }),
        1,
        ["breaks shop.example.net"],
      ],
      [
        "nothing in a renamed method",
        configOf(NAMES, { authority: { authentication: ["ops", "jobs"] }, authentication: { jobs: ci } }),
        0,
        [],
      ],
      [
        "a removed authority",
        configWith({ renamed: allowing() }),
        1,
        ["breaks shop.example.net", "breaks db.example.com", "breaks api.example.com"],
      ],
    ].map(([name, config, status, changes]) => ({ name, config, status, changes })),
  )("diff finds $name", async ({ config, status, changes }) => {
    const result = await run("diff", "config.json", scratch.write("new.json", config), "--json", ...source);
    const json = JSON.parse(result.stdout);
    expect([result.status, json.summary.replayed, json.changes.map(({ kind, names }) => `${kind} ${names}`)]).toEqual([
      status,
      5,
      changes,
    ]);
  });
});

test("diff says why, in words", async () => {
  const { stdout } = await run(
    "diff",
    "config.json",
    scratch.write("new.json", configOf(["api.example.com", NAMES[1], "%.example.org"])),
  );
  expect(stdout).toMatch(
    /^would fail to renew: db.example.com \(default: ops, serial .*\n {2}whitelist_names\n.*db.example.com matches no allowed name/m,
  );
  expect(stdout).toContain("Replayed 5 CSRs: 1 would fail to renew and 1 would now pass.");
});

test("diff replays a folder, and names the files that it skips", async () => {
  scratch.write("requests/deep/a.der", await der.request({ cn: "a.example.com" }));
  scratch.write("requests/b.csr", der.pem(await der.request({ cn: "b.example.org" })));
  scratch.write("requests/notes.txt", "hello");
  const { status, stdout, stderr } = await run(
    "diff",
    "config.json",
    scratch.write("new.json", configOf(["%.example.org"])),
    "--csrs",
    "requests",
  );
  expect([status, stderr]).toEqual([1, expect.stringContaining("Skipped requests/notes.txt")]);
  expect(stdout).toMatch(
    /would now pass: b.example.org.*would fail to renew: a.example.com \(default: requests\/deep\/a.der\)/s,
  );
});

test("with nothing to replay, diff fails rather than pass", async () => {
  const empty = emptyFolder().folder;
  expect(await run("diff", "config.json", "config.json", "--state", empty)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("There is no ledger"),
  });
  expect(await run("diff", "config.json", "config.json", "--csrs", empty)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("no CSR"),
  });
});

test("diff --csrs refuses a user whom NEW lacks", async () => {
  scratch.write("own/a.der", await der.request({ cn: "a.example.com" }));
  const next = scratch.write("new.json", configOf(NAMES, { authority: { authentication: "ci" } }));
  expect(await run("diff", "config.json", next, "--csrs", "own", "--user", "ops")).toMatchObject({
    status: 1,
    stdout: expect.stringContaining("does not accept this caller"),
  });
});

test("a widening changes the exit status only with the flag, and its example is a case to paste", async () => {
  const wider = scratch.write("wider.json", configOf([...NAMES, "%.{group}.example.org"]));
  const diff = (...words) => run("diff", "config.json", wider, "--no-replay", ...words);
  const { status, stdout } = await diff();
  expect([status, (await diff("--fail-on-widening")).status]).toEqual([0, 1]);
  const cases = scratch.write("cases.json", `{"cases": [${stdout.match(/^ {2}\{.*/gm).join()}]}`);
  const tested = async (config) => (await run("test", cases, "--config", config)).stdout;
  expect([await tested(wider), await tested("config.json")]).toEqual([
    expect.stringContaining("1 passed, 0 failed"),
    expect.stringContaining("0 passed, 1 failed"),
  ]);
});

test("who-can names users and conditions, or says that nobody can", async () => {
  expect(JSON.parse((await run("who-can", "shop.example.net", "--json")).stdout).grants).toEqual([
    { authority: "default", method: "ci", condition: 'app is "shop"' },
  ]);
  expect((await run("who-can", "a.example.com")).stdout).toMatch(
    /default +user ops +anywhere\s+default +tokens of ci: any/,
  );
  expect((await run("who-can", "a.example.org")).stdout).toBe("Nobody can get a.example.org.\n");
  expect((await run("who-can", "%.example.com")).status).toBe(2);
});

test("who-can --user lists all that a caller can get", async () => {
  expect((await run("who-can", "--user", "ops")).stdout).toMatch(
    /user ops\n.*dns +%.example.com +dns:app.example.com/s,
  );
  expect((await run("who-can", "a.example.com", "--user", "ops")).status).toBe(2);
});

test("diff takes OLD from git with its plugins, and keeps a config's text out of the Markdown", async () => {
  const folder = folderWithCa();
  const git = (...words) =>
    execFileSync("git", ["-c", "user.name=a", "-c", "user.email=a@example.com", ...words], {
      cwd: folder.folder,
      stdio: "pipe",
    });
  const write = (name, verdict) => {
    folder.write("rule.js", `export const rule = () => ${verdict};`);
    folder.write(
      "config.json",
      configWith({ default: { validators: { ...allowing(name).validators, rule: {} } } }, { plugins: ["./rule.js"] }),
    );
  };
  const diff = (old, ...words) =>
    kedge(folder, ["diff", old, "config.json", "--no-replay", "--fail-on-widening", ...words]);
  write("a.example.com", "Date.now() > 0");
  git("init");
  git("add", "config.json", "rule.js");
  git("commit", "-m", "Add the policy");
  expect(await diff("HEAD:config.json")).toMatchObject({ status: 0, stdout: "The policies allow the same.\n\n" });
  write("cn:`<b>@all", "true");
  const { status, stdout } = await diff("HEAD:./config.json", "--format", "markdown");
  expect(status).toBe(1);
  expect(stdout).toContain("Newly allowed: `` names that match cn:`<b>@all, such as CN=`<b>@all ``");
  expect(stdout).toMatch(/### Undecided\n\n.*the custom validator rule refuses \(it has other code/);
  expect(await diff("HEAD:none.json")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("HEAD has no file none.json"),
  });
});

test("diff takes a secret file for the same under git's config, unless the file was committed and has changed", async () => {
  const folder = folderWithCa();
  const git = (...words) =>
    execFileSync("git", ["-c", "user.name=a", "-c", "user.email=a@example.com", ...words], {
      cwd: folder.folder,
      stdio: "pipe",
    });
  const users = { ops: { secret: { file: "secrets/ops" } }, web: { secret: { file: "web.secret" } } };
  const authentication = { ops: { backend: "static", users } };
  folder.write("config.json", configWith({ default: allowing("a.example.com") }, { authentication }));
  folder.write("web.secret", "first");
  git("init");
  git("add", "config.json", "web.secret");
  git("commit", "-m", "Add the policy");
  folder.write("web.secret", "second");
  const { stdout } = await kedge(folder, ["diff", "HEAD:config.json", "config.json", "--no-replay", "--json"]);
  expect(JSON.parse(stdout).policy.undecided.map(({ callers }) => callers)).toEqual([
    ["the user web"],
    ["the user web"],
  ]);
});

describe("a ledger with awkward rows", async () => {
  const folder = folderWithCa();
  folder.write("ticket.js", 'export const ticket = ({ request }) => request.headers.get("X-Ticket") === "1";');
  const withPlugin = (name) =>
    configWith({ default: { validators: { ...allowing(name).validators, ticket: {} } } }, { plugins: ["./ticket.js"] });
  const own = await served(folder, withPlugin("%.example.com"));
  const marker = der.fromBase64("END+PRIVATE+KEYA");
  const requests = await Promise.all(
    [0, 1, 2].map((shift) =>
      der.request({
        cn: "a.example.com",
        extensions: [der.extension("1.2.3", der.tlv(0x04, Array(shift).fill(0), marker))],
      }),
    ),
  );
  const spelling =
    requests.find((bytes) => der.pem(bytes).includes("END+PRIVATE+KEY")) ??
    requests.find((bytes) => der.base64(bytes).includes("END+PRIVATE+KEY"));
  const statuses = [];
  for (const body of [spelling, der.pem(spelling)])
    statuses.push((await own.sign(body, { headers: { "X-Ticket": "1" } })).status);
  await own.stop();
  const diff = async (name) => {
    const { status, stdout, stderr } = await kedge(folder, [
      "diff",
      "config.json",
      folder.write("new.json", withPlugin(name)),
      "--json",
    ]);
    return { status, stderr, ...JSON.parse(stdout).summary };
  };

  test("a break is found beside a plugin that reads a header, in a CSR whose base64 spells a key's label", async () => {
    expect(statuses).toEqual([200, 200]);
    expect(await diff("%.example.com")).toMatchObject({ status: 0, replayed: 2 });
    expect(await diff("%.example.org")).toMatchObject({ status: 1, breaks: 2, already_refused: 0 });
  });

  test("a row that cannot be read is reported and skipped", async () => {
    withLocalLedger(folder, (database) => database.exec("UPDATE decisions SET csr = 'nonsense' WHERE id = 1"));
    expect(await diff("%.example.com")).toMatchObject({
      status: 3,
      replayed: 1,
      skipped: 1,
      stderr: expect.stringContaining("Skipped"),
    });
  });

  test("a revoked certificate is not replayed", async () => {
    withLocalLedger(folder, (database) =>
      database.exec("UPDATE decisions SET revoked_at = 1, revoked_by = 'ops', revocation_reason = 'unspecified'"),
    );
    expect(await diff("%.example.org")).toMatchObject({ status: 0, replayed: 0, skipped: 0 });
  });
});

test("a ledger of format 1 opens whole, and takes new rows", async () => {
  const { file, schema, rows, entries } = JSON.parse(readFileSync(join(ROOT, "test/data/ledger-1.json"), "utf8"));
  const folder = folderWithCa();
  folder.write("config.json", configOf(NAMES));
  folder.write(`.kedge/ledger/d1/miniflare-D1DatabaseObject/${file}`, "");
  withLocalLedger(folder, (database) => {
    database.exec(schema.join(";"));
    for (const [table, list] of Object.entries(rows)) {
      for (const row of list)
        database.prepare(`INSERT INTO ${table} VALUES (${Object.keys(row).map(() => "?")})`).run(...Object.values(row));
    }
  });
  const listed = async (...words) =>
    JSON.parse((await kedge(folder, ["certs", "--all", "--json", ...words])).stdout).entries;
  expect({ issued: await listed(), refused: await listed("--refused") }).toEqual(entries);
  const later = await served(folder);
  await later.sign(
    new URLSearchParams({ csr: der.pem(await der.request({ cn: "new.example.com" })), valid_hours: "2" }),
  );
  expect([
    await listed("--name", "www.example.com"),
    await listed("--refused"),
    await listed("--name", "new.%"),
  ]).toEqual([entries.issued, entries.refused, [expect.objectContaining({ valid_hours: 2 })]]);
});

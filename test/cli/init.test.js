import { readdirSync, statSync } from "node:fs";
import { expect, test } from "vitest";
import { emptyFolder } from "../support/fixture.js";
import { kedge } from "../support/kedge.js";

const snapshot = (scratch) => Object.fromEntries(readdirSync(scratch.folder).map((name) => [name, scratch.read(name)]));

test("it writes a project whose policy is clean, and a second run changes nothing", async () => {
  const scratch = emptyFolder();
  expect((await kedge(scratch, ["init", "--no-install"])).status).toBe(0);
  const written = snapshot(scratch);
  expect(Object.keys(written)).toEqual([
    ".gitignore",
    "config.json",
    "package.json",
    "policy.test.json",
    "wrangler.toml",
  ]);
  expect(JSON.parse(written["package.json"]).scripts).toEqual({ start: "kedge dev", test: "kedge test --strict" });
  expect(written["wrangler.toml"] + written["config.json"]).toMatch(
    /npx --no kedge build.*node_modules\/kedge\/dist\/schema/s,
  );
  expect((await kedge(scratch, ["lint"])).status).toBe(0);
  await kedge(scratch, ["init", "--no-install"]);
  expect(snapshot(scratch)).toEqual(written);
});

test("it overwrites nothing", async () => {
  const scratch = emptyFolder();
  scratch.write("config.json", "mine");
  scratch.write(".gitignore", "node_modules/\nmine");
  scratch.write(
    "package.json",
    '{\n\t"name": "mine",\n\t"scripts": { "start": "mine", "test": "echo \\"Error: no test specified\\" && exit 1" }\n}',
  );
  const { stdout } = await kedge(scratch, ["init", "--no-install"]);
  expect([scratch.read("config.json"), scratch.read(".gitignore")]).toEqual([
    "mine",
    "node_modules/\nmine\n.kedge/\n.wrangler/\n.dev.vars*\n*.key\n",
  ]);
  expect(scratch.read("package.json")).toContain(
    '\t"name": "mine",\n\t"scripts": {\n\t\t"start": "mine",\n\t\t"test": "kedge test --strict"',
  );
  expect(stdout).toContain("run `npx kedge dev`");
});

const realCa = (scratch, ...flags) => kedge(scratch, ["init", "--no-install", "--domain", "example.com", ...flags]);

test("with --domain it sets up a real CA whose policy is clean and tested, and whose secrets git would ignore", async () => {
  const scratch = emptyFolder();
  const flags = ["--ca-host", "ca.web.example.com", "--team", "web", "--team", "pay"];
  expect((await realCa(scratch, ...flags)).status).toBe(0);
  const [lint, tests, whoCan] = await Promise.all(
    [["lint"], ["test", "--strict"], ["who-can", "ca.web.example.com"]].map((words) => kedge(scratch, words)),
  );
  expect([lint.status, tests.status, whoCan.stdout], tests.stdout).toEqual([
    0,
    0,
    "Nobody can get ca.web.example.com.\n",
  ]);
  const secrets = ["secrets/ops", "secrets/web", "secrets/pay", "secrets/acme", "ca/online.key", "root/root.key"];
  expect(secrets.map((name) => statSync(scratch.path(name)).mode & 0o777)).toEqual(secrets.map(() => 0o600));
  expect(scratch.read(".gitignore").split("\n")).toEqual(expect.arrayContaining(["*.key", "secrets/"]));
  const written = secrets.map((name) => scratch.read(name));
  expect([
    (await realCa(scratch, ...flags)).status,
    (await realCa(scratch, "--ca-host", "pki.example.com")).status,
  ]).toEqual([0, 2]);
  expect([new Set(written).size, secrets.map((name) => scratch.read(name))]).toEqual([6, written]);
});

test.each([
  [[], "both --domain and --ca-host"],
  [["--ca-host", "https://ca.example.com"], "no scheme"],
  [["--ca-host", "ca.example.com", "--team", "../x"], "one DNS label"],
  [["--ca-host", "ca.example.com", "--team", "ca"], "under the CA's own name"],
])("with --domain and %j it writes nothing", async (flags, said) => {
  const scratch = emptyFolder();
  expect([await realCa(scratch, ...flags), snapshot(scratch)]).toEqual([
    expect.objectContaining({ status: 2, stderr: expect.stringContaining(said) }),
    {},
  ]);
});

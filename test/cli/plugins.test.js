import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { emptyFolder, folderWithCa, served } from "../support/fixture.js";
import { configWith, kedge } from "../support/kedge.js";
import { ROOT } from "../support/scratch.js";

test("the example passes its own policy tests, with full coverage", async () => {
  const { status, stdout } = await kedge(emptyFolder(), ["test", "--config", join(ROOT, "docs/examples/config.json")]);
  expect([status, stdout]).toEqual([0, expect.stringContaining("every validator refused something")]);
});

test("TypeScript, JavaScript and npm plugins run in check and dev, and only what needs no server reaches the page", async () => {
  const scratch = folderWithCa();
  scratch.write("typed.ts", readFileSync(join(ROOT, "docs/examples/validators.ts")));
  scratch.write("node_modules/house-rules/package.json", { name: "house-rules", main: "index.js" });
  scratch.write(
    "node_modules/house-rules/index.js",
    'exports.ticket = async ({ request }) => request.headers.get("X-Ticket") !== "stale";',
  );
  symlinkSync(join(ROOT, "node_modules/valibot"), scratch.path("node_modules/valibot"));
  scratch.write(
    "inventory.js",
    'globalThis.loaded = "SERVER_ONLY_MODULE"; export const hosts = () => ["SERVER_ONLY_HOST"];',
  );
  scratch.write(
    "mixed.js",
    `import { env } from "cloudflare:workers";
     import { defineValidator } from "kedge";
     import { hosts } from "./inventory.js";
     const known = new Set(hosts().concat("SERVER_ONLY_CONSTANT".toLowerCase()));
     export const inventory = defineValidator({ needs: ["server"], validate: ({ csr }) => !known.has(csr.commonNames[0]) && !env?.SERVER_ONLY_FLAG });
     export const no_test = defineValidator({ needs: [], validate: ({ csr }) => !csr.commonNames[0].startsWith("FOR_THE_PAGE") });`,
  );
  const validators = {
    name_count: { most: 1 },
    reserved_prefix: { prefix: "vault", group: "keepers" },
    ticket: {},
    inventory: {},
    no_test: {},
  };
  const server = await served(
    scratch,
    configWith(
      { default: { validators, preflight: "public" } },
      { plugins: ["./typed.ts", "house-rules", "./mixed.js"] },
    ),
  );
  expect((await server.sign(scratch.request("good"))).status).toBe(200);
  expect((await server.sign(scratch.read("good.csr"), { headers: { "X-Ticket": "stale" } })).status).toBe(400);

  const { json } = await server.sign(scratch.request("bad", { subject: "/CN=vault.example.com", san: "DNS:a,DNS:b" }));
  expect(json.results.flatMap(({ findings }) => findings.map(({ code }) => code))).toEqual([
    "too_many_names",
    "reserved_name",
  ]);
  expect(
    JSON.parse((await kedge(scratch, ["check", "bad.csr", "--json", "--user", "ops", "--ip", "127.0.0.1"])).stdout),
  ).toEqual(json);
  expect((await kedge(scratch, ["check", "good.csr"])).status).toBe(3);

  const forPage = (await server.call("/assets/validators.js")).text + (await server.call("/v1/policy/default")).text;
  expect(forPage).toMatch(/FOR_THE_PAGE/);
  expect(forPage).toMatch(/too_many_names/);
  expect(forPage).not.toMatch(/SERVER_ONLY|reserved_name|X-Ticket|keepers/);

  scratch.write("inventory.js", 'export const hosts = () => ["api.example.com"];');
  await server.waitFor(/Reloaded/);
  expect((await server.sign(scratch.read("good.csr"))).status).toBe(400);
});

describe("a plugin is a config error if it", () => {
  const PAGE_DEFINITION = "defineValidator({ needs: [], validate: () => !env })";

  test.each([
    ["is missing", ["./none.js"], "", 'plugins[0]: the module "./none.js" was not found'],
    ["lacks its ./", ["a.js"], "export function a() {}", 'write "./a.js"'],
    ["does not parse", ["./a.js"], "export function a( {", "does not build: a.js:1:"],
    ["imports what is missing", ["./a.js"], 'import "gone";', 'a.js:1:8: Could not resolve "gone"'],
    ["throws as it loads", ["./a.js"], 'throw new Error("boom");', "failed as it loaded: boom"],
    ["exports only a default", ["./a.js"], "export default () => {};", "exports no validator"],
    ["repeats another's name", ["./a.js", "./b.js"], "export function a() {}", '"./b.js" and "./a.js" both export "a"'],
    ["takes a built-in name", ["./a.js"], "export function subject() {}", '"subject" has the name of a built-in one'],
    [
      "would need the server in the page",
      ["./a.js"],
      `import { env } from "cloudflare:workers"; import { defineValidator } from "kedge"; export const a = ${PAGE_DEFINITION};`,
      "import cloudflare:workers",
    ],
    [
      "would take server code to the page",
      ["./a.js"],
      `const { defineValidator, env } = require("kedge"); exports.a = ${PAGE_DEFINITION}; exports.b = () => {};`,
      'is CommonJS, so "b" would go to the page',
    ],
  ])("%s", async (_, plugins, source, message) => {
    const scratch = emptyFolder();
    scratch.write("a.js", source);
    scratch.write("b.js", source);
    scratch.write("config.json", configWith({ default: { validators: { a: {} } } }, { plugins }));
    expect(await kedge(scratch, ["build"])).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
  });
});

test.each([["check", "a.csr", "--user", "ops", "--ip", "::1"], ["test"]])(
  "under %s, a plugin's crash has its file and line, and its console goes to standard error",
  async (...words) => {
    const scratch = emptyFolder();
    scratch.request("a");
    scratch.write(
      "rules.ts",
      'type Unused = 1;\nexport function faulty(): boolean {\n  console.log("looking");\n  throw new Error("oops");\n}\n',
    );
    scratch.write("config.json", configWith({ default: { validators: { faulty: {} } } }, { plugins: ["./rules.ts"] }));
    scratch.write("policy.test.json", { cases: [{ name: "a", csr: "a.csr", expect: "pass" }] });
    const { status, stdout, stderr } = await kedge(scratch, [...words, "--json"]);
    expect([status, JSON.stringify(JSON.parse(stdout)), stderr]).toEqual([
      1,
      expect.stringContaining("rules.ts:4"),
      expect.stringContaining("looking"),
    ]);
  },
);

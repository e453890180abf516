import { readdirSync } from "node:fs";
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

import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { emptyFolder } from "../support/fixture.js";
import { launch } from "../support/kedge.js";
import { ROOT } from "../support/scratch.js";

test("lint refuses an upward import, and a reach into another folder's inner files", async () => {
  const imports = [
    ["src/csr", "../x509/index.ts", "allowed"],
    ["cli/commands", "../../server/ledger/index.ts", "allowed"],
    ["src/csr", "../validator-api/index.ts"],
    ["src/csr", "./../validator-api/index.ts"],
    ["src/csr", "../x509/oids.ts"],
    ["src/csr", "../index.ts"],
    ["src/issue", "../validators/index.ts"],
    ["src/policy", "../../server/ledger/index.ts"],
    ["src/unlisted", "../base/index.ts"],
    ["src/analysis/advice", "../lint/index.ts"],
    ["server/ledger", "../http/index.ts"],
    ["server/auth", "../pipeline/index.ts"],
    ["server/v1", "../app/index.ts"],
    ["web/state", "../components/parts.tsx"],
    ["cli/commands", "../../server/ledger/search.ts"],
    ["cli/system", "../project/project.ts"],
    ["node/http", "node:http", "allowed"],
    ["server/http", "node:http"],
    ["server/ledger", "cloudflare:workers"],
    ["src/base", "node:crypto"],
    ["server/app", "../../worker/index.ts"],
    ["node/serve", "../../worker/index.ts"],
    ["node/serve", "../../cli/system/terminal.ts"],
    ["worker", "../node/system/index.ts"],
  ];
  const scratch = emptyFolder();
  for (const name of ["biome.json", "layers.grit", ".gitignore"]) cpSync(join(ROOT, name), scratch.path(name));
  const files = imports.map(([folder], index) => `${folder}/probe${index}.ts`);
  for (const [index, [, path]] of imports.entries())
    scratch.write(files[index], `import type { A } from "${path}";\n\nexport type B = A;\n`);
  const biome = join(ROOT, "node_modules/@biomejs/biome/bin/biome");
  const { status, stdout } = await launch(process.execPath, [biome, "lint", "--reporter=github"], {
    cwd: scratch.folder,
  }).finished;
  const refused = files.filter((file) => new RegExp(`title=plugin,file=\\S*${file},`).test(stdout));
  expect([status, refused]).toEqual([1, files.filter((_, index) => !imports[index][2])]);
});

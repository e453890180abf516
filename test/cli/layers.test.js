import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { emptyFolder } from "../support/fixture.js";
import { launch } from "../support/kedge.js";
import { ROOT } from "../support/scratch.js";

test("lint refuses an upward import, and a reach into another folder's inner files", async () => {
  const imports = [
    ["src/csr", "../x509/index.ts", "allowed"],
    ["cli/commands", "../../ledger/index.ts", "allowed"],
    ["src/csr", "../kit/index.ts"],
    ["src/csr", "./../kit/index.ts"],
    ["src/csr", "../x509/oids.ts"],
    ["src/csr", "../index.ts"],
    ["src/issue", "../validators/index.ts"],
    ["src/policy", "../../ledger/index.ts"],
    ["src/unlisted", "../base/index.ts"],
    ["src/analysis/advice", "../lint/index.ts"],
    ["ledger", "../worker/http/index.ts"],
    ["worker/auth", "../pipeline/index.ts"],
    ["worker/routes", "../app/index.ts"],
    ["web/state", "../components/parts.tsx"],
    ["cli/commands", "../../ledger/search.ts"],
    ["cli/system", "../project/project.ts"],
  ];
  const scratch = emptyFolder();
  for (const name of ["biome.json", "biome.layers.jsonc", ".gitignore"]) cpSync(join(ROOT, name), scratch.path(name));
  const files = imports.map(([folder], index) => `${folder}/probe${index}.ts`);
  for (const [index, [, path]] of imports.entries())
    scratch.write(files[index], `import type { A } from "${path}";\n\nexport type B = A;\n`);
  const biome = join(ROOT, "node_modules/@biomejs/biome/bin/biome");
  const { status, stdout } = await launch(process.execPath, [biome, "lint", "--reporter=github"], {
    cwd: scratch.folder,
  }).finished;
  const refused = files.filter((file) => new RegExp(`noRestrictedImports,file=\\S*${file},`).test(stdout));
  expect([status, refused]).toEqual([1, files.filter((_, index) => !imports[index][2])]);
});

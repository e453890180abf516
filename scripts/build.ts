// Builds dist/: the library with its types, the page inside it, the CLI, and the JSON Schemas.
import { execFileSync } from "node:child_process";
import { chmodSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { build } from "esbuild";
import { buildPage } from "./build-page.ts";
import { jsonSchemas } from "./json-schemas.ts";

rmSync("dist", { recursive: true, force: true });

// One file for each module, so that a bundler can leave out whatever its user does not import.
execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", "--project", "worker/tsconfig.build.json"], {
  stdio: "inherit",
});
writeFileSync("dist/lib/worker/page-files.js", `export const PAGE_FILES = ${JSON.stringify(await buildPage())};\n`);

// The CLI is bundled, as loading a hundred small files would slow every command.
await build({
  entryPoints: ["cli/main.ts"],
  outdir: "dist/cli",
  bundle: true,
  splitting: true,
  packages: "external",
  platform: "node",
  format: "esm",
  target: "node20.19",
});
chmodSync("dist/cli/main.js", 0o755);

mkdirSync("dist/schema");
for (const [name, schema] of Object.entries(jsonSchemas()))
  writeFileSync(`dist/schema/${name}`, `${JSON.stringify(schema, null, 2)}\n`);

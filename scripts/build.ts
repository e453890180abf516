// Builds dist/: the library with its types, the page inside it, the CLI, its one-file client, and the JSON Schemas.
import { execFileSync } from "node:child_process";
import { chmodSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { build } from "esbuild";
import { buildPage } from "./build-page.ts";
import { jsonSchemas } from "./json-schemas.ts";

rmSync("dist", { recursive: true, force: true });

// The library keeps one file for each module, so that a user's bundler can leave out the modules that are not imported.
execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", "--project", "worker/tsconfig.build.json"], {
  stdio: "inherit",
});
writeFileSync("dist/lib/server/page-files.js", `export const PAGE_FILES = ${JSON.stringify(await buildPage())};\n`);

const forNode = {
  bundle: true,
  platform: "node",
  format: "esm",
  target: "node20.19",
  define: { KEDGE_VERSION: JSON.stringify(JSON.parse(readFileSync("package.json", "utf8")).version) },
} as const;

// The CLI is bundled, as loading a hundred small files would slow every command.
await build({
  ...forNode,
  entryPoints: ["cli/main.ts", "node/ledger/sqlite-thread.ts", "node/pkcs11/pkcs11-process.ts"],
  entryNames: "[name]",
  outdir: "dist/cli",
  splitting: true,
  packages: "external",
});
await build({
  ...forNode,
  entryPoints: ["cli/client-main.ts"],
  outfile: "dist/kedge-client.mjs",
  minify: true,
  // Some of the libraries are CommonJS, and require Node's own modules.
  banner: {
    js: 'import { createRequire as requireFrom } from "node:module"; const require = requireFrom(import.meta.url);',
  },
});
for (const program of ["dist/cli/main.js", "dist/kedge-client.mjs"]) chmodSync(program, 0o755);

mkdirSync("dist/schema");
for (const [name, schema] of Object.entries(jsonSchemas()))
  writeFileSync(`dist/schema/${name}`, `${JSON.stringify(schema, null, 2)}\n`);

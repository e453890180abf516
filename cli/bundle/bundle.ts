import { join } from "node:path";
import { build } from "esbuild";
import { inFile, writeAtomically } from "../../node/system/index.ts";
import { MIGRATIONS } from "../../server/ledger/sqlite/index.ts";
import { configError } from "../../src/validator-api/index.ts";
import { buildMessage, bundleOptions, reexports } from "../plugins/esbuild-options.ts";
import type { Project } from "../project/project.ts";
import { customNames, pageValidatorsOf, revisionOf } from "./custom-code.ts";

/** Bundles the Worker into one module. `config` must hold no secret, because it is written into the bundle. */
export async function bundleWorker(project: Project, config: object): Promise<string> {
  const { plugins, folder } = project;
  const pageValidators = await pageValidatorsOf(project);
  const { validators, signers } = customNames(project);
  const modules: Record<string, readonly string[]> = { "kedge:validators": validators, "kedge:signers": signers };
  return await inFile(project.path, async () => {
    const entry = [
      'import { env } from "cloudflare:workers";',
      'import { createApp } from "kedge/worker";',
      'import * as validators from "kedge:validators";',
      'import * as signers from "kedge:signers";',
      `const config = JSON.parse(${JSON.stringify(JSON.stringify(config))});`,
      `export default createApp({ config, env, validators, signers, revision: "${revisionOf(project, config)}", pageValidators: ${JSON.stringify(pageValidators)} });`,
    ].join("\n");
    const options = bundleOptions(entry, folder, [
      {
        name: "custom-code",
        setup(bundler) {
          bundler.onResolve({ filter: /^kedge:(?:validators|signers)$/ }, ({ path }) => ({
            path,
            namespace: "custom",
          }));
          bundler.onLoad({ filter: /./, namespace: "custom" }, ({ path }) => ({
            contents: `export {};\n${reexports(modules[path] ?? [], plugins.origins)}`,
            resolveDir: folder,
          }));
        },
      },
    ]);
    const { outputFiles } = await build(options).catch((error: unknown) => {
      throw configError([], `the Worker does not build: ${buildMessage(error)}`);
    });
    return outputFiles[0]?.text ?? "";
  });
}

/** Writes what wrangler.toml points at: the Worker, and the migrations as the files that Wrangler applies. */
export async function writeBuild(folder: string, script: string): Promise<void> {
  await writeAtomically([
    { path: join(folder, "worker.js"), content: script },
    ...MIGRATIONS.map(({ name, statements }) => ({
      path: join(folder, "migrations", name),
      content: statements.map((sql) => `${sql};\n`).join(""),
    })),
  ]);
}

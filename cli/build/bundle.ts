import { hash } from "node:crypto";
import { join } from "node:path";
import { build } from "esbuild";
import { MIGRATIONS } from "../../ledger/index.ts";
import { configError, isDefinition } from "../../src/kit/index.ts";
import { buildMessage, bundleOptions, reexports } from "../plugins/esbuild-options.ts";
import type { Project } from "../project/project.ts";
import { inFile } from "../system/files.ts";
import { writeAtomically } from "../system/replace-files.ts";

function usedValidators({ config, plugins }: Project): string[] {
  const steps = [...config.authorities.values()].flatMap(({ policy }) => policy.parts.steps);
  return [...new Set(steps.map(({ name }) => name))].filter((name) => plugins.origins.has(name));
}

/** It changes with the config, the plugins' code and Kedge itself. `config` holds no secret. */
export function revisionOf(project: Project, config: object): string {
  const code = usedValidators(project).map((name) => project.plugins.code.get(name));
  return hash("sha256", JSON.stringify([config, code, KEDGE_VERSION])).slice(0, 32);
}

/** The Worker as one module. `config` must hold no secret: it is written into the bundle. */
export async function bundleWorker(project: Project, config: object): Promise<string> {
  const { plugins, folder } = project;
  const used = usedValidators(project);
  const inPage = used.filter((name) => {
    const validator = plugins.validators[name];
    return isDefinition(validator) && validator.needs.length === 0;
  });
  return await inFile(project.path, async () => {
    const pageValidators =
      inPage.length > 0
        ? await (await import("../plugins/page-validators.ts")).bundlePageValidators(inPage, plugins, folder)
        : undefined;
    const entry = [
      'import { env } from "cloudflare:workers";',
      'import { createApp } from "kedge/worker";',
      'import * as validators from "kedge:validators";',
      `const config = JSON.parse(${JSON.stringify(JSON.stringify(config))});`,
      `export default createApp({ config, env, validators, revision: "${revisionOf(project, config)}", pageValidators: ${JSON.stringify(pageValidators)} });`,
    ].join("\n");
    const options = bundleOptions(entry, folder, [
      {
        name: "custom-validators",
        setup(bundler) {
          bundler.onResolve({ filter: /^kedge:validators$/ }, ({ path }) => ({ path, namespace: "custom" }));
          bundler.onLoad({ filter: /./, namespace: "custom" }, () => ({
            contents: `export {};\n${reexports(used, plugins.origins)}`,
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

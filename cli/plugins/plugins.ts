import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { build, type Plugin } from "esbuild";
import { messageOf } from "../../src/base/index.ts";
import { configError, type Path } from "../../src/kit/index.ts";
import { type CustomValidators, isValidator } from "../../src/policy/index.ts";
import { buildMessage, bundleOptions } from "./esbuild-options.ts";

export interface Plugins {
  readonly validators: CustomValidators;
  /** The module that each validator comes from. */
  readonly origins: ReadonlyMap<string, string>;
  /** The sources, to watch for changes. */
  readonly files: readonly string[];
}

/** Lets a plugin that imports `cloudflare:workers` load in Node, where its names and parameters are read. */
const emptyCloudflare: Plugin = {
  name: "empty-cloudflare",
  setup(build) {
    build.onResolve({ filter: /^cloudflare:/ }, ({ path }) => ({ path, namespace: "empty" }));
    build.onLoad({ filter: /./, namespace: "empty" }, () => ({ contents: "module.exports = {};" }));
  },
};

async function importPlugin(
  specifier: string,
  folder: string,
  path: Path,
): Promise<{ exports: object; files: string[] }> {
  const entry = `import * as plugin from ${JSON.stringify(specifier)}; export default plugin;`;
  const { outputFiles, metafile } = await build(bundleOptions(entry, folder, [emptyCloudflare])).catch(
    (error: unknown) => {
      const message = buildMessage(error);
      if (!message.startsWith("Could not resolve"))
        throw configError(path, `"${specifier}" does not build: ${message}`);
      const hint = existsSync(resolve(folder, specifier))
        ? `For the file, write "./${specifier}"`
        : "A file is relative to the config, and a package must be installed";
      throw configError(path, `the module "${specifier}" was not found. ${hint}`);
    },
  );
  const source = Buffer.from(outputFiles[0]?.contents ?? []).toString("base64");
  const loaded = await import(`data:text/javascript;base64,${source}`).catch((error: unknown) => {
    throw configError(path, `"${specifier}" failed as it loaded: ${messageOf(error).replace(/data:\S+/, specifier)}`);
  });
  const inputs = Object.keys(metafile.inputs).map((input) => resolve(folder, input));
  return {
    exports: loaded.default,
    files: inputs.filter((file) => !/[\\/](?:node_modules|dist[\\/]lib)[\\/]/.test(file) && existsSync(file)),
  };
}

/** Throws a ConfigError for a module that is missing, is broken, or repeats another's name. */
export async function loadPlugins(specifiers: readonly string[], folder: string): Promise<Plugins> {
  const validators = new Map<string, unknown>();
  const origins = new Map<string, string>();
  const files: string[] = [];
  for (const [index, specifier] of specifiers.entries()) {
    const path = ["plugins", index];
    const plugin = await importPlugin(specifier, folder, path);
    const found = Object.entries(plugin.exports).filter(([name, value]) => name !== "default" && isValidator(value));
    if (found.length === 0)
      throw configError(path, `"${specifier}" exports no validator. Export each under its name, not as the default`);
    for (const [name, validator] of found) {
      if (origins.has(name))
        throw configError(path, `"${specifier}" and "${origins.get(name)}" both export "${name}". Rename one`);
      validators.set(name, validator);
      origins.set(name, specifier);
    }
    files.push(...plugin.files);
  }
  return { validators: Object.fromEntries(validators), origins, files };
}

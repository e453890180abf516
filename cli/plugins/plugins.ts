import { Console } from "node:console";
import { existsSync } from "node:fs";
import { SourceMap } from "node:module";
import { resolve } from "node:path";
import { build, type Plugin } from "esbuild";
import { LIMITS, messageOf, sha256Hex, within } from "../../src/base/index.ts";
import { isSignerDefinition } from "../../src/config/index.ts";
import { type CustomValidators, isValidator } from "../../src/policy/index.ts";
import { configError, type Path } from "../../src/validator-api/index.ts";
import { buildMessage, bundleOptions } from "./esbuild-options.ts";

export interface Plugins {
  readonly validators: CustomValidators;
  readonly signers: Readonly<Record<string, unknown>>;
  /** The module that each validator or signer comes from. */
  readonly origins: ReadonlyMap<string, string>;
  /** The minified bundle of the module that each validator or signer comes from, by its name. */
  readonly code: ReadonlyMap<string, string>;
  /** The listed modules that import a `cloudflare:` module. */
  readonly needingCloudflare: readonly string[];
  /** The plugins' source files, which are watched for changes. */
  readonly files: readonly string[];
  /** Returns the file and line at which a plugin threw an error. */
  locate(error: unknown): string | undefined;
}

/** Lets a plugin that imports `cloudflare:workers` load in Node, where its names and parameters are read. */
const emptyCloudflare: Plugin = {
  name: "empty-cloudflare",
  setup(build) {
    build.onResolve({ filter: /^cloudflare:/ }, ({ path }) => ({ path, namespace: "empty" }));
    build.onLoad({ filter: /./, namespace: "empty" }, () => ({ contents: "module.exports = {};" }));
  },
};

interface LoadedPlugin extends Pick<Plugins, "files" | "locate"> {
  readonly exports: object;
  readonly code: string;
  readonly needsCloudflare: boolean;
}

/**
 * Returns a function that maps an error's stack to a source line. It prefers the innermost frame in the plugin's own
 * files to frames in the packages that the plugin uses.
 */
function locator(url: string, sourceMap: string): Plugins["locate"] {
  const map = new SourceMap(JSON.parse(sourceMap));
  return (error) => {
    const frames = String((error as Error | undefined)?.stack).matchAll(new RegExp(`${url}:(\\d+):(\\d+)`, "g"));
    const places = [...frames].flatMap(([, line, column]) => {
      const entry = map.findEntry(Number(line) - 1, Number(column) - 1);
      return "originalSource" in entry ? `${entry.originalSource}:${entry.originalLine + 1}` : [];
    });
    return places.find((place) => !/node_modules|dist\/lib/.test(place)) ?? places[0];
  };
}

async function importPlugin(specifier: string, folder: string, path: Path): Promise<LoadedPlugin> {
  const entry = `import * as plugin from ${JSON.stringify(specifier)}; export default plugin;`;
  const options = {
    ...bundleOptions(entry, folder, [emptyCloudflare]),
    outfile: "plugin.js",
    sourcemap: "external",
    minifyWhitespace: true,
  } as const;
  const { outputFiles, metafile } = await build(options).catch((error: unknown) => {
    const message = buildMessage(error);
    if (!message.startsWith("Could not resolve")) throw configError(path, `"${specifier}" does not build: ${message}`);
    const hint = existsSync(resolve(folder, specifier))
      ? `For the file, write "./${specifier}"`
      : "A file is relative to the config, and a package must be installed";
    throw configError(path, `the module "${specifier}" was not found. ${hint}`);
  });
  const [code = "", sourceMap = ""] = [".js", ".map"].map(
    (ending) => outputFiles.find((file) => file.path.endsWith(ending))?.text,
  );
  const url = `kedge-plugin-${await sha256Hex(code)}`;
  const locate = locator(url, sourceMap);
  const source = Buffer.from(`${code}//# sourceURL=${url}`).toString("base64");
  // Loading has a time limit, because a top-level await that never ends would block every later reload.
  const limit = LIMITS.validatorMilliseconds;
  const loading = import(`data:text/javascript;base64,${source}`);
  const loaded = await within(limit, loading, `it had not finished after ${limit / 1000} s`).catch((error: unknown) => {
    const place = locate(error);
    throw configError(
      path,
      `"${specifier}" failed as it loaded: ${messageOf(error).replace(/data:\S+/, specifier)}${place ? ` (${place})` : ""}`,
    );
  });
  const inputs = Object.keys(metafile.inputs).map((input) => resolve(folder, input));
  return {
    exports: loaded.default,
    needsCloudflare: Object.keys(metafile.inputs).some((input) => input.startsWith("empty:")),
    code,
    locate,
    files: inputs.filter((file) => !/[\\/](?:node_modules|dist[\\/]lib)[\\/]/.test(file) && existsSync(file)),
  };
}

/** Throws a ConfigError if a module is missing or broken, or if two modules export the same name. */
export async function loadPlugins(specifiers: readonly string[], folder: string): Promise<Plugins> {
  const exported: [string, unknown][] = [];
  const origins = new Map<string, string>();
  const code = new Map<string, string>();
  const loaded: LoadedPlugin[] = [];
  // Plugins log to standard error, so that they cannot corrupt a command's output, which may be JSON.
  globalThis.console = new Console(process.stderr) as typeof console;
  for (const [index, specifier] of specifiers.entries()) {
    const path = ["plugins", index];
    const plugin = await importPlugin(specifier, folder, path);
    const found = Object.entries(plugin.exports).filter(
      ([name, value]) => name !== "default" && (isValidator(value) || isSignerDefinition(value)),
    );
    if (found.length === 0)
      throw configError(
        path,
        `"${specifier}" exports no validator or signer. Export each under its name, not as the default`,
      );
    for (const [name] of found) {
      if (origins.has(name))
        throw configError(path, `"${specifier}" and "${origins.get(name)}" both export "${name}". Rename one`);
      origins.set(name, specifier);
      code.set(name, plugin.code);
    }
    exported.push(...found);
    loaded.push(plugin);
  }
  return {
    validators: Object.fromEntries(exported.filter(([, value]) => isValidator(value))),
    signers: Object.fromEntries(exported.filter(([, value]) => isSignerDefinition(value))),
    origins,
    code,
    needingCloudflare: specifiers.filter((_, index) => loaded[index]?.needsCloudflare),
    files: loaded.flatMap(({ files }) => files),
    locate: (error) => loaded.map(({ locate }) => locate(error)).find(Boolean),
  };
}

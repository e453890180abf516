import type { BuildFailure, BuildOptions, Plugin } from "esbuild";
import { libraryFile } from "../../node/system/index.ts";
import { messageOf } from "../../src/base/index.ts";

/**
 * Resolves a plugin's `import "kedge"` to the running Kedge, whether or not the plugin's folder has Kedge installed.
 */
const thisKedge: Plugin = {
  name: "this-kedge",
  setup(build) {
    build.onResolve({ filter: /^kedge(?:\/worker)?$/ }, ({ path }) => ({
      path: libraryFile(path === "kedge" ? "src/index.js" : "worker/index.js"),
      sideEffects: false,
    }));
  },
};

/**
 * Returns the esbuild options for a Worker. Plugins are bundled with these options for every host, so that their
 * imports resolve to the same code everywhere.
 */
export function bundleOptions(contents: string, folder: string, plugins: readonly Plugin[] = []) {
  return {
    stdin: { contents, resolveDir: folder, sourcefile: "kedge-entry.js" },
    absWorkingDir: folder,
    bundle: true,
    write: false,
    metafile: true,
    format: "esm",
    target: "es2023",
    platform: "neutral",
    mainFields: ["module", "main"],
    conditions: ["workerd", "worker", "browser"],
    external: ["node:*", "cloudflare:*"],
    legalComments: "none",
    logLevel: "silent",
    plugins: [thisKedge, ...plugins],
  } satisfies BuildOptions;
}

export function buildMessage(error: unknown): string {
  const [first] = (error as Partial<BuildFailure>).errors ?? [];
  if (!first) return messageOf(error);
  const { location, text } = first;
  return location && location.file !== "kedge-entry.js"
    ? `${location.file}:${location.line}:${location.column + 1}: ${text}`
    : text;
}

/** Returns the source of a module that re-exports these validators or signers from the plugins that define them. */
export function reexports(names: readonly string[], origins: ReadonlyMap<string, string>): string {
  return names
    .map((name) => `export { ${JSON.stringify(name)} } from ${JSON.stringify(origins.get(name))};\n`)
    .join("");
}

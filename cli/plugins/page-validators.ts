// Bundles the custom validators that run in the page, and nothing else of their modules.
import { readFile } from "node:fs/promises";
import { type Node, parse } from "acorn";
import { build, type Plugin, transform } from "esbuild";
import { libraryFile } from "../../node/system/index.ts";
import { configError } from "../../src/validator-api/index.ts";
import { buildMessage, bundleOptions, reexports } from "./esbuild-options.ts";
import type { Plugins } from "./plugins.ts";

/**
 * esbuild keeps `const x = call()` for the call's effects even where x is unused, which would publish a server-only
 * validator's code and constants. Marking every top-level initialiser as pure lets it go.
 */
function withPureDeclarations(code: string): string {
  const initialisers = parse(code, {
    ecmaVersion: "latest",
    sourceType: "module",
    allowReturnOutsideFunction: true,
  }).body.flatMap((statement): Node[] => {
    const declaration = statement.type === "ExportNamedDeclaration" ? statement.declaration : statement;
    return declaration?.type === "VariableDeclaration"
      ? declaration.declarations.flatMap(({ init }) => init ?? [])
      : [];
  });
  return initialisers.reduceRight((text, { start, end }) => {
    const value = text.slice(start, end);
    const awaits = /\bawait\b/.test(value) && !/\basync\b/.test(value);
    return awaits ? text : `${text.slice(0, start)}/* @__PURE__ */ (() => (${value}))()${text.slice(end)}`;
  }, code);
}

const SEEN = Symbol("seen");

const keepOnlyWhatIsUsed: Plugin = {
  name: "keep-only-what-is-used",
  setup(bundler) {
    // A module from which the page uses nothing is left out whole.
    bundler.onResolve({ filter: /./ }, async ({ path, kind, importer, resolveDir, pluginData }) => {
      if (pluginData === SEEN) return undefined;
      const found = await bundler.resolve(path, { kind, importer, resolveDir, pluginData: SEEN });
      return found.errors.length > 0 ? undefined : { path: found.path, external: found.external, sideEffects: false };
    });
    bundler.onLoad({ filter: /\.[cm]?[jt]s$/ }, async ({ path }) => {
      if (path.startsWith(libraryFile(""))) return undefined;
      const { code } = await transform(await readFile(path, "utf8"), {
        loader: path.endsWith("ts") ? "ts" : "js",
        target: "es2023",
      });
      try {
        return { contents: withPureDeclarations(code) };
      } catch {
        // This is CommonJS that does not parse as a module. `bundlePageValidators` refuses it if it also exports a
        // server-only validator.
        return { contents: code };
      }
    });
  },
};

export async function bundlePageValidators(
  names: readonly string[],
  { origins }: Plugins,
  folder: string,
): Promise<string> {
  const options = { ...bundleOptions(reexports(names, origins), folder, [keepOnlyWhatIsUsed]), minify: true };
  const { outputFiles, metafile } = await build(options).catch((error: unknown) => {
    throw configError(["plugins"], `the validators for the page do not build: ${buildMessage(error)}`);
  });
  const fix = 'Give them needs: ["server"], or move them to an ES module of their own';
  const serverImport = Object.values(metafile.outputs).flatMap(({ imports }) => imports)[0];
  if (serverImport)
    throw configError(["plugins"], `validators that run in the page import ${serverImport.path}. ${fix}`);
  // esbuild cannot drop unused code from CommonJS, so such a plugin may export only validators that the page runs.
  for (const { path, original } of metafile.inputs["kedge-entry.js"]?.imports ?? []) {
    const other = [...origins.keys()].find((name) => origins.get(name) === original && !names.includes(name));
    if (other && metafile.inputs[path]?.format === "cjs") {
      throw configError(
        ["plugins"],
        `"${original}" is CommonJS, so "${other}" would go to the page with the validators that run there. ${fix}`,
      );
    }
  }
  return outputFiles[0]?.text ?? "";
}

// A project's package.json.

import { existsSync, readFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { inFile, PACKAGE_ROOT, readBytes, shownPath, UsageError } from "../../node/system/index.ts";
import { decodeText, isRecord } from "../../src/base/index.ts";
import { readJson } from "../../src/config/index.ts";
import { isNewEnough } from "../system/newer-node.ts";
import { report } from "./project-files.ts";

interface Manifest {
  scripts?: Record<string, string>;
  dependencies?: Record<string, string>;
  devDependencies?: Record<string, string>;
  optionalDependencies?: Record<string, string>;
  allowScripts?: Record<string, boolean>;
}

// This matches the placeholder test script that `npm init` writes.
const NO_TEST = /^echo "Error: no test specified"/;

export async function readManifest(path: string): Promise<{ manifest: Manifest; indentation: string }> {
  if (!existsSync(path)) return { manifest: { private: true, type: "module" } as Manifest, indentation: "  " };
  const bytes = readBytes(path, "the manifest");
  const manifest = await inFile(path, () => readJson(bytes, { plain: true }));
  if (!isRecord(manifest)) throw new UsageError(`${shownPath(path)} must hold an object`);
  return { manifest, indentation: /^[ \t]+/m.exec(decodeText(bytes))?.[0] ?? "  " };
}

function readManifestIn(folder: string): Manifest & { version?: string } {
  return JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
}

/**
 * Returns the npm specifier of the running Kedge, so that the project installs the same code even if npx fetched it
 * from a tarball or from git.
 */
function ownSpecifier(): string {
  if (basename(dirname(PACKAGE_ROOT)) !== "node_modules") return `file:${PACKAGE_ROOT}`;
  const installer = resolve(PACKAGE_ROOT, "../..");
  const specifier: string | undefined = existsSync(join(installer, "package.json"))
    ? readManifestIn(installer).dependencies?.kedge
    : undefined;
  if (specifier?.startsWith("file:")) return `file:${resolve(installer, specifier.slice("file:".length))}`;
  return specifier ?? `^${readManifestIn(PACKAGE_ROOT).version}`;
}

/** Adds Kedge's scripts and dependencies to package.json, and returns whether there is anything to install. */
export function extendManifest(manifest: Manifest, start: string, configFlag: string): boolean {
  const scripts = manifest.scripts ?? {};
  manifest.scripts = scripts;
  for (const [name, command] of [
    ["start", start],
    ["test", `kedge test --strict${configFlag}`],
  ] as const) {
    const existing = scripts[name];
    const isFree = existing === undefined || NO_TEST.test(existing);
    if (isFree) scripts[name] = command;
    report(
      isFree ? "added" : "kept",
      `the ${name} script${isFree || existing === command ? "" : `. For Kedge's, run \`npx ${command}\``}`,
    );
  }
  const installed = { ...manifest.dependencies, ...manifest.devDependencies };
  if (!installed.kedge) manifest.dependencies = { ...manifest.dependencies, kedge: ownSpecifier() };
  const needsNode = !isNewEnough(process.version) && !installed.node;
  if (needsNode) {
    manifest.devDependencies = { ...manifest.devDependencies, node: "^24" };
    // The `node` package fetches its binary in an install script, and npm wants install scripts to be approved.
    manifest.allowScripts = { node: true, esbuild: true, workerd: true, ...manifest.allowScripts };
    report("added", `Node 24 to this project alone, as Miniflare does not run on ${process.version}`);
  }
  // npm leaves out an optional dependency that wants a newer Node than the one that npm itself runs on.
  const { optionalDependencies = {} } = readManifestIn(PACKAGE_ROOT);
  const tools = Object.entries(optionalDependencies).filter(
    ([name]) => ["miniflare", "wrangler"].includes(name) && !installed[name] && !isNewEnough(process.version),
  );
  if (tools.length > 0) {
    manifest.devDependencies = { ...manifest.devDependencies, ...Object.fromEntries(tools) };
    report("added", tools.map(([name]) => name).join(", "));
  }
  return needsNode || tools.length > 0 || !installed.kedge;
}

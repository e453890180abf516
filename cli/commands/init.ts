import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { inFile, PACKAGE_ROOT, readBytes, shownPath, UsageError } from "../../node/system/index.ts";
import { shellQuote } from "../../src/analysis/advice/index.ts";
import { decodeText, isRecord } from "../../src/base/index.ts";
import { readJson } from "../../src/config/index.ts";
import type { CommonOptions } from "../project/project.ts";
import { Exit, Failure } from "../system/exit.ts";
import { isNewEnough } from "../system/newer-node.ts";
import { paint, print } from "../system/terminal.ts";

interface Manifest {
  scripts?: Record<string, string>;
  dependencies?: Record<string, string>;
  devDependencies?: Record<string, string>;
  optionalDependencies?: Record<string, string>;
  allowScripts?: Record<string, boolean>;
}

const IGNORED = ["node_modules/", ".kedge/", ".wrangler/", ".dev.vars*", "*.key"];
// This matches the placeholder test script that `npm init` writes.
const NO_TEST = /^echo "Error: no test specified"/;

function report(action: "wrote" | "added" | "kept", what: string): void {
  print(`  ${paint(action === "kept" ? "quiet" : "pass", action.padEnd(5))}  ${what}`);
}

/** Reads one of Kedge's starter files, and changes its repository paths to those of an installed package. */
function starterFile(name: string, configFlag: string, configName: string): string {
  return readFileSync(join(PACKAGE_ROOT, name), "utf8")
    .replace('"./dist/schema/', '"./node_modules/kedge/dist/schema/')
    .replace("node dist/cli/main.js build", `npx --no kedge build${configFlag}`)
    .replace('watch_dir = "config.json"', `watch_dir = ${JSON.stringify(configName)}`);
}

function writeIfAbsent(path: string, content: string): void {
  const exists = existsSync(path);
  if (!exists) writeFileSync(path, content, { flag: "wx" });
  report(exists ? "kept" : "wrote", shownPath(path));
}

/** Adds the missing lines that keep keys out of git. The existing lines are kept. */
function extendIgnoreFile(path: string): void {
  const existing = existsSync(path) ? readFileSync(path, "utf8") : "";
  const missing = IGNORED.filter((line) => !existing.split(/\r?\n/).includes(line));
  if (missing.length > 0)
    writeFileSync(path, `${/\n$|^$/.test(existing) ? "" : "\n"}${missing.join("\n")}\n`, { flag: "a" });
  report(
    missing.length > 0 ? "added" : "kept",
    missing.length > 0 ? `${missing.join(" ")} to ${shownPath(path)}` : shownPath(path),
  );
}

async function readManifest(path: string): Promise<{ manifest: Manifest; indentation: string }> {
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
function extendManifest(manifest: Manifest, configFlag: string): boolean {
  const scripts = manifest.scripts ?? {};
  manifest.scripts = scripts;
  for (const [name, command] of [
    ["start", `kedge dev${configFlag}`],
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

export async function run(options: CommonOptions & { install: boolean }): Promise<number> {
  const configName = basename(options.config);
  const folder = dirname(resolve(options.config));
  if (!/^[\w.-]+$/.test(configName) || !existsSync(folder))
    throw new UsageError("For init, --config must be a plain file name in a folder that exists");
  const configFlag = configName === "config.json" ? "" : ` --config ${shellQuote(configName)}`;
  const manifestPath = join(folder, "package.json");
  const { manifest, indentation } = await readManifest(manifestPath);
  for (const name of ["config.json", "policy.test.json", "wrangler.toml"]) {
    writeIfAbsent(join(folder, name === "config.json" ? configName : name), starterFile(name, configFlag, configName));
  }
  extendIgnoreFile(join(folder, ".gitignore"));
  const before = JSON.stringify(manifest);
  const hasNewPackages = extendManifest(manifest, configFlag);
  if (JSON.stringify(manifest) !== before)
    writeFileSync(manifestPath, `${JSON.stringify(manifest, null, indentation)}\n`);
  if (options.install && (hasNewPackages || !existsSync(join(folder, "node_modules/kedge")))) {
    const { status } = spawnSync("npm install --no-audit --no-fund --loglevel=error", {
      cwd: folder,
      stdio: "inherit",
      shell: true,
    });
    if (status !== 0)
      throw new Failure("`npm install` failed. The files are in place: fix the cause above, and run it again");
  }
  print("", `Next: \`npm test\` tries the policy in ${configName}, and \`npm start\` serves it.`);
  return Exit.pass;
}

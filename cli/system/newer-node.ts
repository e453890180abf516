import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { dirname, join } from "node:path";
import { PACKAGE_ROOT, UsageError } from "../../node/system/index.ts";

const MIN_NODE_VERSION = [22, 19] as const;

/** Whether node:sqlite, Miniflare and Wrangler run on this version. */
export function isNewEnough(version: string): boolean {
  const [major = 0, minor = 0] = version.replace(/^v/, "").split(".").map(Number);
  return major > MIN_NODE_VERSION[0] || (major === MIN_NODE_VERSION[0] && minor >= MIN_NODE_VERSION[1]);
}

function foldersAbove(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...foldersAbove(dirname(folder))];
}

/** Runs this same command again on the Node that the project has installed. Returns its exit status. */
export async function rerunOnNewerNode(): Promise<number> {
  const node = foldersAbove(PACKAGE_ROOT)
    .concat(process.cwd())
    .map((folder) => join(folder, "node_modules/node/bin", process.platform === "win32" ? "node.exe" : "node"))
    .find((path) => isNewEnough(spawnSync(path, ["--version"], { encoding: "utf8" }).stdout ?? ""));
  if (!node) {
    throw new UsageError(
      `This command needs Node ${MIN_NODE_VERSION.join(".")} or later, and this is ${process.version}. Run \`npm install --save-dev node@24\``,
    );
  }
  const child = spawn(node, process.argv.slice(1), { stdio: ["inherit", "inherit", "inherit", "ipc"] });
  const forward = (signal: NodeJS.Signals): unknown => process.on(signal, () => child.kill(signal));
  for (const signal of ["SIGINT", "SIGTERM"] as const) forward(signal);
  // `kedge serve` reloads on SIGHUP, and says when it is ready to. Any other command just ends.
  if (process.argv[2] === "serve") child.once("message", () => forward("SIGHUP"));
  else forward("SIGHUP");
  const [status] = await once(child, "exit");
  return status ?? 1;
}

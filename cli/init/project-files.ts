// The files of a new project. None is ever overwritten.

import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PACKAGE_ROOT, shownPath } from "../../node/system/index.ts";
import { paint, print } from "../system/terminal.ts";

const IGNORED = ["node_modules/", ".kedge/", ".wrangler/", ".dev.vars*", "*.key"];

export function report(action: "wrote" | "added" | "kept", what: string): void {
  print(`  ${paint(action === "kept" ? "quiet" : "pass", action.padEnd(5))}  ${what}`);
}

/** Reads one of Kedge's starter files, and changes its repository paths to those of an installed package. */
export function starterFile(name: string, configFlag: string, configName: string): string {
  return readFileSync(join(PACKAGE_ROOT, name), "utf8")
    .replace('"./dist/schema/', '"./node_modules/kedge/dist/schema/')
    .replace("node dist/cli/main.js build", `npx --no kedge build${configFlag}`)
    .replace('watch_dir = "config.json"', `watch_dir = ${JSON.stringify(configName)}`);
}

export function writeIfAbsent(path: string, content: string, mode = 0o666): void {
  const exists = existsSync(path);
  if (!exists) writeFileSync(path, content, { flag: "wx", mode });
  report(exists ? "kept" : "wrote", shownPath(path));
}

/** Adds the missing lines that keep keys out of git. The existing lines are kept. */
export function extendIgnoreFile(path: string, more: readonly string[]): void {
  const existing = existsSync(path) ? readFileSync(path, "utf8") : "";
  const missing = [...IGNORED, ...more].filter((line) => !existing.split(/\r?\n/).includes(line));
  if (missing.length > 0)
    writeFileSync(path, `${/\n$|^$/.test(existing) ? "" : "\n"}${missing.join("\n")}\n`, { flag: "a" });
  report(
    missing.length > 0 ? "added" : "kept",
    missing.length > 0 ? `${missing.join(" ")} to ${shownPath(path)}` : shownPath(path),
  );
}

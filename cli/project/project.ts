import { dirname, join, resolve } from "node:path";
import { spellingHint } from "../../src/base/index.ts";
import {
  type Authority,
  type Config,
  type ConfigFile,
  loadConfig,
  readConfigFile,
  readJson,
} from "../../src/config/index.ts";
import type { Plugins } from "../plugins/plugins.ts";
import { UsageError } from "../system/exit.ts";
import { inFile, readBytes } from "../system/files.ts";
import { printWarning } from "../system/terminal.ts";

export interface CommonOptions {
  readonly config: string;
  readonly json?: boolean;
}

/** A config.json with its plugins loaded. */
export interface Project {
  readonly path: string;
  readonly folder: string;
  /** The file as written, secrets and all. */
  readonly json: Record<string, unknown>;
  readonly config: Config;
  readonly plugins: Plugins;
}

const NO_PLUGINS: Plugins = { validators: {}, origins: new Map(), files: [] };

export async function readProjectFile(path: string): Promise<{ json: Record<string, unknown>; file: ConfigFile }> {
  return await inFile(path, () => {
    const json = readJson(readBytes(path, "the config"));
    return { file: readConfigFile(json), json: json as Record<string, unknown> };
  });
}

export async function loadProject(configPath: string): Promise<Project> {
  const path = resolve(configPath);
  const folder = dirname(path);
  const { json, file } = await readProjectFile(path);
  return await inFile(path, async () => {
    // esbuild is loaded only where there is something to bundle, which keeps `kedge check` quick.
    const plugins =
      file.plugins.length > 0
        ? await (await import("../plugins/plugins.ts")).loadPlugins(file.plugins, folder)
        : NO_PLUGINS;
    return { path, folder, json, plugins, config: loadConfig(json, { validators: plugins.validators }) };
  });
}

export function printConfigWarnings({ config }: Project): void {
  for (const { path, message } of config.warnings) printWarning(`${path} ${message}`);
}

export function stateFolder(options: { config: string; state?: string | undefined }): string {
  return resolve(options.state ?? join(dirname(options.config), ".kedge"));
}

/** The one named, or else `default`, or else the only one. */
export function pickAuthorityName(names: readonly string[], wanted: string | undefined): string {
  const name = wanted ?? (names.length === 1 ? (names[0] as string) : "default");
  if (names.includes(name)) return name;
  const problem =
    wanted === undefined
      ? "There are several registration authorities, so name one."
      : `There is no registration authority "${name}".`;
  throw new UsageError(`${problem} ${spellingHint(wanted ?? "", names)}`);
}

export function pickAuthority({ authorities }: Config, wanted: string | undefined): Authority {
  return authorities.get(pickAuthorityName([...authorities.keys()], wanted)) as Authority;
}

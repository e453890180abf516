import { dirname, join, resolve } from "node:path";
import { inFile, readBytes, UsageError } from "../../node/system/index.ts";
import { isRecord, spellingHint } from "../../src/base/index.ts";
import {
  type Authority,
  type Config,
  type ConfigFile,
  findByAnyName,
  loadConfig,
  readConfigFile,
  readJson,
  secretFilesOf,
} from "../../src/config/index.ts";
import { ConfigError } from "../../src/validator-api/index.ts";
import type { Plugins } from "../plugins/plugins.ts";
import { printWarning } from "../system/terminal.ts";

export interface CommonOptions {
  readonly config: string;
  readonly json?: boolean;
}

/** A config.json with its plugins loaded. */
export interface Project {
  readonly path: string;
  readonly folder: string;
  /** The parsed config file, including any inline secrets. */
  readonly json: Record<string, unknown>;
  readonly config: Config;
  readonly plugins: Plugins;
}

const NO_PLUGINS: Plugins = {
  validators: {},
  signers: {},
  origins: new Map(),
  code: new Map(),
  needingCloudflare: [],
  files: [],
  locate: () => undefined,
};

export async function readProjectFile(path: string): Promise<ConfigFile> {
  return await inFile(path, () => readConfigFile(readJson(readBytes(path, "the config"))));
}

/** `relocate` is given the absolute path of each `{"file": PATH}`, and returns the path to use in its place. */
export async function loadProject(configPath: string, relocate = (file: string): string => file): Promise<Project> {
  const path = resolve(configPath);
  const folder = dirname(path);
  return await inFile(path, async () => {
    const json = readJson(readBytes(path, "the config")) as Record<string, unknown>;
    const listed = Array.isArray(json?.plugins)
      ? json.plugins.filter((plugin) => typeof plugin === "string" && plugin)
      : [];
    const plugins = await pluginsOf(listed, folder).catch((error: unknown) => {
      throw error instanceof ConfigError ? withOtherProblems(error, json) : error;
    });
    // Anything but an object becomes `[]`, because `loadConfig` would parse a JSON string as the text of a file.
    return {
      path,
      folder,
      json,
      plugins,
      config: loadWithAbsolutePaths(isRecord(json) ? json : [], plugins, (file) => relocate(resolve(folder, file))),
    };
  });
}

/** Makes the path of each `{"file": PATH}` absolute, so that two configs have equal paths only for the same file. */
function loadWithAbsolutePaths(json: object, plugins: Plugins, absolute: (file: string) => string): Config {
  const config = loadConfig(json, plugins);
  const files = secretFilesOf(config);
  if (files.length === 0) return config;
  const copy = structuredClone(json);
  for (const { path, file } of files) {
    const secret = path.reduce((outer: object, key) => Reflect.get(outer, key), copy);
    Object.assign(secret, { file: absolute(file) });
  }
  return loadConfig(copy, plugins);
}

/** esbuild is loaded only where there is something to bundle, which keeps `kedge check` quick. */
async function pluginsOf(specifiers: readonly string[], folder: string): Promise<Plugins> {
  return specifiers.length > 0
    ? await (await import("../plugins/plugins.ts")).loadPlugins(specifiers, folder)
    : NO_PLUGINS;
}

/**
 * Adds the config's other problems to a plugin's load error. Unknown validators and signing backends are not reported,
 * because the plugin that failed may define them.
 */
function withOtherProblems({ problems }: ConfigError, json: object): ConfigError {
  try {
    loadConfig(json);
    return new ConfigError(problems);
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return new ConfigError([
      ...problems,
      ...error.problems.filter(({ message }) => !/^is not a (?:validator|signing backend)/.test(message)),
    ]);
  }
}

export function printConfigWarnings({ config }: Project): void {
  for (const { path, message } of config.warnings) printWarning(`${path} ${message}`);
}

export function stateFolder(options: { config: string; state?: string | undefined }): string {
  return resolve(options.state ?? join(dirname(options.config), ".kedge"));
}

/** Returns the authority that `wanted` names. Without `wanted`, it returns the only authority, or else `default`. */
export function pickAuthorityName(names: readonly string[], wanted: string | undefined, flag?: string): string {
  const name = wanted ?? (names.length === 1 ? (names[0] as string) : "default");
  if (names.includes(name)) return name;
  const problem =
    wanted === undefined
      ? `There are several registration authorities, so name one${flag ? ` with ${flag}` : ""}.`
      : `There is no registration authority "${name}".`;
  throw new UsageError(`${problem} ${spellingHint(wanted ?? "", names)}`);
}

/** As `pickAuthorityName`, but an authority also answers to its former names, as it does in the server. */
export function pickAuthority({ authorities }: Config, wanted: string | undefined, flag?: string): Authority {
  return (
    findByAnyName(authorities, wanted ?? "default") ??
    (authorities.get(pickAuthorityName([...authorities.keys()], wanted, flag)) as Authority)
  );
}

import * as v from "valibot";
import { spellingHint } from "../base/index.ts";
import { type ConfigProblem, dictionary, type Path, Problems, read, type Schema } from "../kit/index.ts";
import {
  buildRegistry,
  type CompiledPolicy,
  compileAuthority,
  type Policy,
  type PolicyOptions,
  type PolicySource,
} from "../policy/index.ts";
import { DEPRECATED } from "../validators/index.ts";
import type { AuthenticationMethod } from "./authentication.ts";
import { readJson } from "./json.ts";
import { type ConfigFile, configSchema, type SigningCa } from "./schema.ts";

export interface Authority {
  readonly name: string;
  readonly policy: CompiledPolicy;
  readonly methods: readonly (AuthenticationMethod & { readonly name: string })[];
  readonly ca: SigningCa & { readonly name: string };
  readonly preflight: "public" | "authenticated";
  readonly adminGroups: readonly string[];
}

export interface Config {
  readonly file: ConfigFile;
  readonly authorities: ReadonlyMap<string, Authority>;
  readonly warnings: readonly ConfigProblem[];
}

/** The text or bytes of config.json, or its parsed value. */
export type ConfigSource = string | Uint8Array | object;

const checkedLater = dictionary(v.unknown()) as Schema<Record<string, object>>;

function jsonOf(source: ConfigSource): unknown {
  return typeof source === "string" || ArrayBuffer.isView(source) ? readJson(source as string | Uint8Array) : source;
}

/** Checks all but the policies, which cannot be checked until the plugins that it lists are loaded. */
export function readConfigFile(json: unknown): ConfigFile {
  const problems = new Problems();
  const file = read(configSchema(checkedLater, checkedLater), json, [], problems);
  problems.throwIfAny();
  return file;
}

function lookUp<Value>(
  table: Record<string, Value>,
  name: string,
  path: Path,
  problems: Problems,
): (Value & { name: string })[] {
  if (Object.hasOwn(table, name)) return [{ ...(table[name] as Value), name }];
  problems.add(
    path,
    `"${name}" is not defined under ${String(path.at(-1))}. ${spellingHint(name, Object.keys(table))}`,
  );
  return [];
}

function warningsOf(file: ConfigFile): ConfigProblem[] {
  const warnings = new Problems();
  for (const [name, { output_path }] of Object.entries(file.signing_ca)) {
    if (output_path !== undefined)
      warnings.add(["signing_ca", name, "output_path"], "is not used: the ledger replaces it");
  }
  for (const [name, { validators }] of Object.entries(file.registration_authority)) {
    for (const validator of DEPRECATED.filter((deprecated) => deprecated in validators)) {
      const path = ["registration_authority", name, "validators", validator];
      warnings.add(path, "is deprecated. `kedge lint` gives the whitelist_names block to replace it with");
    }
  }
  return warnings.list;
}

/** Throws a ConfigError that lists every problem. */
export function loadConfig(source: ConfigSource, options: PolicyOptions = {}): Config {
  const json = jsonOf(source) as { registration_authority: Record<string, PolicySource> };
  const file = readConfigFile(json);
  const problems = new Problems();
  const registry = buildRegistry(options.validators ?? {}, problems);
  const authorities = new Map<string, Authority>();
  const sections = Object.entries(file.registration_authority);
  if (sections.length === 0) problems.add(["registration_authority"], "needs at least one authority");
  for (const [name, section] of sections) {
    const path = ["registration_authority", name];
    const methods = section.authentication.flatMap((method) =>
      lookUp(file.authentication, method, [...path, "authentication"], problems),
    );
    const [ca] = lookUp(file.signing_ca, section.signing_ca, [...path, "signing_ca"], problems);
    const written = json.registration_authority[name] as PolicySource;
    const policy = compileAuthority(written, ca?.copy_extensions ?? [], registry, path, problems);
    if (ca)
      authorities.set(name, {
        name,
        policy,
        methods,
        ca,
        preflight: section.preflight,
        adminGroups: section.admin_groups,
      });
  }
  problems.throwIfAny();
  return { file, authorities, warnings: warningsOf(file) };
}

/** The policy of each registration authority in a config.json. It needs no secret or key. */
export function loadPolicies(source: ConfigSource, options: PolicyOptions = {}): Map<string, Policy> {
  return new Map([...loadConfig(source, options).authorities].map(([name, { policy }]) => [name, policy]));
}

/** The longest validity that a CA signs for. */
export function longestValidHours({ file }: Config, ca: string): number {
  return file.signing_ca[ca]?.valid_hours ?? 0;
}

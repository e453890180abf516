// Declares the signing backends for external keys, and the settings that each takes from its CA's config section.

import { spellingHint } from "../base/index.ts";
import type { SigningKey } from "../issue/index.ts";
import { type Secret, secret } from "../secrets/index.ts";
import {
  described,
  optional,
  type Path,
  type Problems,
  read,
  type Schemas,
  type ValuesOf,
} from "../validator-api/index.ts";
import { BUILT_IN_SIGNERS } from "./built-in-signers.ts";

// This symbol marks a signer definition. `instanceof` would not work, because each plugin is bundled with its own copy
// of the engine.
const SIGNER: unique symbol = Symbol.for("kedge.signer");

type SecretNames = Readonly<Record<string, "required" | "optional">>;
type SecretValues<Secrets extends SecretNames> = {
  [Name in keyof Secrets]: Secrets[Name] extends "required" ? string : string | undefined;
};

export interface SignerDefinition<Declared extends Schemas = Schemas, Secrets extends SecretNames = SecretNames> {
  /** The config keys that the signer takes in the CA's section. Any other key is a config error. */
  readonly parameters?: Declared;
  /** The config keys that hold secrets. They may come from a variable or a file, and never go into a bundle or a log. */
  readonly secrets?: Secrets;
  /** Opens the key. This may run while a Worker starts, so it must do no I/O. */
  open(settings: ValuesOf<Declared> & SecretValues<Secrets>): SigningKey;
}

/** Opens the key of a CA, given its parameters and the values of its secrets. */
export type KeyOpener = (settings: never) => SigningKey;

/** Defines a signing backend for a plugin to export. A CA selects it by giving the export's name as its `backend`. */
export function defineSigner<
  Declared extends Schemas = Record<never, never>,
  const Secrets extends SecretNames = Record<never, never>,
>(definition: SignerDefinition<Declared, Secrets>): SignerDefinition<Declared, Secrets> {
  return Object.defineProperty({ ...definition }, SIGNER, { value: true });
}

export function isSignerDefinition(value: unknown): value is SignerDefinition {
  return typeof value === "object" && value !== null && SIGNER in value;
}

type BuiltIn = typeof BUILT_IN_SIGNERS;
export type SettingsOf<Name extends keyof BuiltIn> = ValuesOf<BuiltIn[Name]["parameters"]> &
  SecretValues<BuiltIn[Name]["secrets"]> & { readonly timeout_seconds: number };

type Declaration = Omit<SignerDefinition, "open"> & { readonly open?: KeyOpener };

export function schemasOf({ parameters, secrets = {} }: Declaration): Schemas {
  const about = 'A secret. Write {"env": "NAME"} or {"file": "PATH"} to keep it out of this file.';
  const entries = Object.entries(secrets).map(([name, need]) => [
    name,
    (need === "optional" ? optional : described)(about, secret),
  ]);
  return { ...parameters, ...Object.fromEntries(entries) };
}

/** The settings of a CA whose key is in a KMS, an HSM or a plugin's signer. */
export interface ExternalSettings {
  readonly backend: string;
  readonly parameters: Readonly<Record<string, unknown>>;
  readonly secrets: Readonly<Record<string, Secret>>;
  /** The plugin's `open` function. It is undefined for a built-in backend, which the host opens. */
  readonly open: KeyOpener | undefined;
}

/** Validates a CA's section against its backend. `commonKeys` are the config keys that any external CA may have. */
export function readExternalSettings(
  written: Readonly<Record<string, unknown>> & { readonly backend: string },
  commonKeys: readonly string[],
  custom: Readonly<Record<string, unknown>>,
  path: Path,
  problems: Problems,
): ExternalSettings | undefined {
  const { backend } = written;
  const known = new Map<string, Declaration>([
    ...Object.entries(custom).filter((entry): entry is [string, SignerDefinition] => isSignerDefinition(entry[1])),
    ...Object.entries(BUILT_IN_SIGNERS),
  ]);
  const declaration = known.get(backend);
  if (!declaration) {
    problems.add(
      [...path, "backend"],
      `is not a signing backend that Kedge has, or that a plugin exports. ${spellingHint(backend, ["anchor", ...known.keys()])}`,
    );
    return undefined;
  }
  const schemas = schemasOf(declaration);
  const keys = [...Object.keys(schemas), ...commonKeys];
  for (const key of Object.keys(written).filter((each) => !keys.includes(each)))
    problems.add([...path, key], `is not a known key. ${spellingHint(key, keys)}`);
  const parameters: Record<string, unknown> = {};
  const secrets: Record<string, Secret> = {};
  for (const [key, schema] of Object.entries(schemas)) {
    if (commonKeys.includes(key))
      problems.add(["plugins"], `the signer "${backend}" cannot take ${key}, which every CA has`);
    const value = read(schema, written[key], [...path, key], problems);
    if (!declaration.secrets?.[key]) parameters[key] = value;
    else if (value !== undefined) secrets[key] = value as Secret;
  }
  if (Object.hasOwn(BUILT_IN_SIGNERS, backend))
    for (const problem of BUILT_IN_SIGNERS[backend as keyof BuiltIn].rules(written))
      if (problem) problems.add(path, problem);
  return { backend, parameters, secrets, open: declaration.open };
}

export function checkSignerNames(custom: Readonly<Record<string, unknown>>, problems: Problems): void {
  for (const [name, value] of Object.entries(custom)) {
    if (!isSignerDefinition(value)) continue;
    if (name === "anchor" || Object.hasOwn(BUILT_IN_SIGNERS, name))
      problems.add(["plugins"], `the custom signer "${name}" has the name of a built-in one. Rename it`);
    if (typeof value.open !== "function") problems.add(["plugins"], `the signer "${name}" must have an open function`);
  }
}

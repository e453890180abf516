// Moves every secret out of the config, so that what is left can go into the bundle.
import { hash } from "node:crypto";
import { resolve } from "node:path";
import { readBytes, shownPath } from "../../node/system/index.ts";
import { decodeText, messageOf } from "../../src/base/index.ts";
import { isFileSecret, type Secret, variableOf } from "../../src/secrets/index.ts";
import { configError, type Path, Problems } from "../../src/validator-api/index.ts";
import { isBinary } from "../../src/x509/index.ts";
import type { Project } from "../project/project.ts";
import { readSecretFile, warnOfLineBreak } from "../system/secret-text.ts";

export interface SecretSlot {
  /** The name of the Worker's secret. */
  readonly name: string;
  /** A `credential` gives access to an external CA key, as a KMS access key or an HSM's PIN does. */
  readonly role: "secret" | "cert" | "key" | "credential";
  readonly path: Path;
  /** Whether the config names an environment variable for it. */
  readonly isVariable?: true;
  /** The file that holds the value, if the config names a file. */
  readonly file?: string;
  /** Returns undefined if the value comes from an environment variable that is not set. */
  read(): string | undefined;
}

export interface SeparatedConfig {
  readonly config: Record<string, unknown>;
  readonly slots: readonly SecretSlot[];
}

type ConfigObject = Record<string, unknown>;
interface SecretLocation {
  readonly holder: ConfigObject;
  readonly role: SecretSlot["role"];
  readonly key: string;
  readonly parent: Path;
}
type Sections = Record<string, ConfigObject>;

/** Sections that are not in use are left out, so their secrets are neither needed nor uploaded. */
function usedSections(sections: unknown, names: readonly string[]): Sections {
  return structuredClone(
    Object.fromEntries(Object.entries(sections as Sections).filter(([name]) => names.includes(name))),
  );
}

function variableNameFor(path: Path): string {
  return ["KEDGE", ...path].join("_").toUpperCase().replace(/\W/g, "_");
}

/**
 * Replaces a user's inline secret with its hash. The secret is already in the config as plain text, and a hash in the
 * bundle is deployed with every change of the config, even under --keep-secrets.
 */
function hashInlineSecret(account: ConfigObject): void {
  if (typeof account.secret !== "string") return;
  account.secret_hash = `sha256:${hash("sha256", account.secret)}`;
  delete account.secret;
}

export function separateSecrets({ json, folder, config }: Project): SeparatedConfig {
  const authorities = [...config.authorities.values()];
  const authentication = usedSections(
    json.authentication,
    authorities.flatMap(({ methods }) => methods.map(({ name }) => name)),
  );
  const signing_ca = usedSections(json.signing_ca, [...config.cas.keys()]);
  const registration_authority = structuredClone(json.registration_authority) as Sections;
  const methodSecrets = Object.entries(authentication).flatMap(([name, section]) =>
    (config.file.authentication[name]?.secrets ?? []).map(({ path, user }): SecretLocation => {
      const parent = path.slice(0, -1);
      const holder = parent.reduce((outer: ConfigObject, key) => outer[String(key)] as ConfigObject, section);
      if (user !== undefined) hashInlineSecret(holder);
      return { holder, role: "secret", key: String(path.at(-1)), parent: ["authentication", name, ...parent] };
    }),
  );
  const locations = [
    ...methodSecrets,
    ...Object.entries(signing_ca).flatMap(([name, holder]): SecretLocation[] => {
      const location = { holder, parent: ["signing_ca", name] };
      const external = config.cas.get(name)?.external;
      const roles = external ? (["cert"] as const) : (["cert", "key"] as const);
      return [
        ...roles.map((role) => ({ ...location, role, key: role })),
        ...Object.keys(external?.secrets ?? {}).map((key) => ({ ...location, role: "credential" as const, key })),
      ];
    }),
    ...Object.entries(registration_authority).map(
      ([name, { acme = {} }]): SecretLocation => ({
        holder: acme as ConfigObject,
        role: "secret",
        key: "secret",
        parent: ["registration_authority", name, "acme"],
      }),
    ),
  ].filter(({ holder, key }) => key in holder || `${key}_path` in holder);
  const nameOfLocation = ({ holder, key, parent }: SecretLocation): string =>
    variableOf(holder[key] as Secret | undefined) ?? variableNameFor([...parent, key]);
  const names = locations.map(nameOfLocation);
  const slots = locations.map(({ holder, role, key, parent }, index): SecretSlot => {
    const path = [...parent, key];
    const value = holder[key] as Secret | undefined;
    const plain = names[index] as string;
    if (variableOf(value))
      return { name: plain, role, path, isVariable: true, read: () => process.env[plain] || undefined };
    // If two secrets would get the same name, both get a suffix, so that no name depends on the order of the config.
    // A user's file always gets one. Otherwise --keep-secrets could give "web.1" the secret of a removed "web-1".
    const name =
      names.indexOf(plain) === names.lastIndexOf(plain) && !(role === "secret" && isFileSecret(value))
        ? plain
        : `${plain}_${hash("sha256", JSON.stringify(path)).slice(0, 8).toUpperCase()}`;
    holder[key] = { env: name };
    if (typeof value === "string") return { name, role, path, read: () => value };
    if (isFileSecret(value)) return fileSlot(name, role, path, resolve(folder, value.file));
    const file = resolve(folder, holder[`${key}_path`] as string);
    delete holder[`${key}_path`];
    return fileSlot(name, role, [...parent, `${key}_path`], file);
  });
  return {
    config: { ...json, $schema: undefined, plugins: undefined, authentication, signing_ca, registration_authority },
    slots,
  };
}

/** A certificate or a key may be DER, and a line break after its PEM changes nothing. */
function isCaFile(role: SecretSlot["role"]): boolean {
  return role === "cert" || role === "key";
}

function fileSlot(name: string, role: SecretSlot["role"], path: Path, file: string): SecretSlot {
  const read = (): string => {
    try {
      if (!isCaFile(role)) return readSecretFile(file);
      const bytes = readBytes(file, "the file");
      // A Worker's secret must be text, so a binary file is encoded as base64.
      return isBinary(bytes) ? Buffer.from(bytes).toString("base64") : decodeText(bytes);
    } catch (error) {
      throw configError(path, messageOf(error));
    }
  };
  return { name, role, path, file, read };
}

/** Reads the value of every secret. `fallback` may supply a value that the environment lacks. */
export function readSecrets(
  slots: readonly SecretSlot[],
  fallback: (slot: SecretSlot) => string | undefined,
  advice = "",
): Record<string, string> {
  for (const { name, isVariable, role } of slots) if (isVariable && !isCaFile(role)) warnOfLineBreak(name);
  const problems = new Problems();
  const values = slots.map((slot) => {
    const value = slot.read() ?? fallback(slot);
    if (value === undefined) problems.add(slot.path, `the environment variable ${slot.name} is not set${advice}`);
    else if (value.trim() === "") problems.add(slot.path, slot.file ? `${shownPath(slot.file)} is empty` : "is empty");
    return [slot.name, value];
  });
  problems.throwIfAny();
  return Object.fromEntries(values);
}

// Moves every secret out of the config, so that what is left can go into the bundle.
import { resolve } from "node:path";
import { decodeText, messageOf } from "../../src/base/index.ts";
import { AcmeKeys, type Bindings, loadCa, readConfigFile, type Secret } from "../../src/config/index.ts";
import type { Signer } from "../../src/issue/index.ts";
import { configError, type Path } from "../../src/kit/index.ts";
import { isBinary } from "../../src/x509/index.ts";
import type { Project } from "../project/project.ts";
import { readBytes } from "../system/files.ts";

export interface SecretSlot {
  /** The name of the Worker's secret. */
  readonly name: string;
  readonly role: "secret" | "cert" | "key";
  readonly path: Path;
  /** The file that holds it, if one does. */
  readonly file?: string;
  /** Undefined if it comes from an environment variable that is not set. */
  read(): string | undefined;
}

export interface SeparatedConfig {
  readonly config: Record<string, unknown>;
  readonly slots: readonly SecretSlot[];
}

type Holder = Record<string, unknown>;
type Sections = Record<string, Holder>;

/** Sections that no authority uses are left out, so their secrets are neither needed nor uploaded. */
function usedSections(sections: unknown, names: readonly string[]): Sections {
  return structuredClone(
    Object.fromEntries(Object.entries(sections as Sections).filter(([name]) => names.includes(name))),
  );
}

export function separateSecrets({ json, folder, config }: Project): SeparatedConfig {
  const authorities = [...config.authorities.values()];
  const authentication = usedSections(
    json.authentication,
    authorities.flatMap(({ methods }) => methods.map(({ name }) => name)),
  );
  const signing_ca = usedSections(
    json.signing_ca,
    authorities.map(({ ca }) => ca.name),
  );
  const written = JSON.stringify(json);
  const slots: SecretSlot[] = [];

  function unusedName(path: Path): string {
    let name = ["KEDGE", ...path].join("_").toUpperCase().replace(/\W/g, "_");
    while (slots.some((slot) => slot.name === name) || written.includes(`"env":"${name}"`)) name += "_";
    return name;
  }

  function move(holder: Holder, role: SecretSlot["role"], parent: Path): void {
    const value = holder[role] as Secret | undefined;
    const file = holder[`${role}_path`] as string | undefined;
    if (typeof value === "object") {
      slots.push({ name: value.env, role, path: [...parent, role], read: () => process.env[value.env] || undefined });
    } else if (value !== undefined || file !== undefined) {
      const name = unusedName([...parent, role]);
      slots.push(
        file === undefined
          ? { name, role, path: [...parent, role], read: () => value }
          : fileSlot(name, role, [...parent, `${role}_path`], resolve(folder, file)),
      );
      holder[role] = { env: name };
      delete holder[`${role}_path`];
    }
  }

  for (const [name, method] of Object.entries(authentication)) {
    move(method, "secret", ["authentication", name]);
    for (const [user, account] of Object.entries((method.users ?? {}) as Sections))
      move(account, "secret", ["authentication", name, "users", user]);
  }
  for (const [name, ca] of Object.entries(signing_ca)) {
    move(ca, "cert", ["signing_ca", name]);
    move(ca, "key", ["signing_ca", name]);
  }
  const registration_authority = structuredClone(json.registration_authority) as Sections;
  for (const [name, { acme }] of Object.entries(registration_authority)) {
    if (acme) move(acme as Holder, "secret", ["registration_authority", name, "acme"]);
  }
  return {
    config: { ...json, $schema: undefined, plugins: undefined, authentication, signing_ca, registration_authority },
    slots,
  };
}

function fileSlot(name: string, role: SecretSlot["role"], path: Path, file: string): SecretSlot {
  const read = (): string => {
    try {
      const bytes = readBytes(file, "the file");
      // A secret is text.
      return isBinary(bytes) ? Buffer.from(bytes).toString("base64") : decodeText(bytes);
    } catch (error) {
      throw configError(path, messageOf(error));
    }
  };
  return { name, role, path, file, read };
}

/** The value of every slot. `fallback` may supply one that the environment lacks. */
export function readSecrets(
  slots: readonly SecretSlot[],
  fallback: (slot: SecretSlot) => string | undefined,
  advice = "",
): Record<string, string> {
  return Object.fromEntries(
    slots.map((slot) => {
      const value = slot.read() ?? fallback(slot);
      if (value === undefined)
        throw configError(slot.path, `the environment variable ${slot.name} is not set${advice}`);
      if (value.trim() === "") throw configError(slot.path, "is empty");
      return [slot.name, value];
    }),
  );
}

/** Loads each CA and ACME secret as the Worker will, so that one which cannot be used stops the command. */
export async function loadSigners({ config }: SeparatedConfig, secrets: Bindings): Promise<Map<string, Signer>> {
  const signers = new Map<string, Signer>();
  const file = readConfigFile(config);
  for (const [name, { acme }] of Object.entries(file.registration_authority))
    if (acme) await AcmeKeys.load(name, acme.secret, secrets);
  for (const [name, ca] of Object.entries(file.signing_ca)) signers.set(name, await loadCa({ ...ca, name }, secrets));
  return signers;
}

// Secrets in the config: how they are written, resolved and compared, and where they may be sent.

import * as v from "valibot";
import { host, isRecord, sha256Hex } from "../base/index.ts";
import { configError, described, either, type Path, type Schema, section, text } from "../validator-api/index.ts";

/** The value itself, the environment variable or Worker secret that holds it, or the file that holds it. */
export type Secret = string | { readonly env: string } | { readonly file: string };

const fromEnvironment = section({
  env: described(
    "The environment variable, or Worker secret, that holds the value.",
    v.pipe(text(), v.regex(/^[A-Za-z_]\w*$/, "must be the name of an environment variable")),
  ),
});
const fromFile = section({
  file: described("The file that holds the value, relative to this file. A final line break is left out.", text()),
});
const inline = v.pipe(v.string('must be text, {"env": "NAME"} or {"file": "PATH"}'), v.nonEmpty("must not be empty"));

export const secret: Schema<Secret> = either<Secret>([fromEnvironment, fromFile, inline], (input) => {
  if (!isRecord(input)) return inline;
  if ("env" in input === "file" in input) return v.custom<never>(() => false, 'must have either "env" or "file"');
  return "file" in input ? fromFile : fromEnvironment;
});

export function isFileSecret(secret: Secret | undefined): secret is { readonly file: string } {
  return typeof secret === "object" && "file" in secret;
}

/** Returns the NAME of `{"env": NAME}`, or undefined for a secret that is written in another way. */
export function variableOf(secret: Secret | undefined): string | undefined {
  return typeof secret === "object" && "env" in secret ? secret.env : undefined;
}

/**
 * Whether the secrets of two configs have the same value. Undefined if that depends on what a variable or a file holds.
 * A relative path proves nothing, because the configs may be in different folders.
 */
export function isSameValue(one: Secret, other: Secret): boolean | undefined {
  if (one === other) return true;
  if (typeof one === "string" && typeof other === "string") return false;
  const isRelative = isFileSecret(one) && !/^(?:[\\/]|[a-z]:[\\/])/i.test(one.file);
  return (!isRelative && JSON.stringify(one) === JSON.stringify(other)) || undefined;
}

/** What `{"env": NAME}` is looked up in: environment variables, or the secrets that the host keeps. */
export type Environment = Readonly<Record<string, unknown>>;

/**
 * Throws a ConfigError if it is missing. An empty secret would let in a caller who sent none. No file is read here: the
 * commands read the files, and hand a host their text under the names of variables.
 */
export function resolveSecret(secret: Secret, env: Environment, path: Path): string {
  if (typeof secret === "string") return secret;
  if (isFileSecret(secret))
    throw configError(
      path,
      `a Worker cannot read the file "${secret.file}". Give the secret as {"env": NAME}, or deploy with \`kedge deploy\`, which uploads the file's text as a Worker secret`,
    );
  const value = env[secret.env];
  if (typeof value === "string" && value !== "") return value;
  throw configError(path, `the secret ${secret.env} is not set`);
}

/** A fast hash is enough for the random secrets of `kedge secret`. A slow one would not fit in 10 ms of CPU. */
export async function hashSecret(secret: string): Promise<string> {
  return `sha256:${await sha256Hex(secret)}`;
}

/** Takes a time that depends on the length of `given` alone. */
export function isSameSecret(given: string, expected: string): boolean {
  let difference = given.length ^ expected.length;
  for (let index = 0; index < given.length; index++) {
    difference |= given.charCodeAt(index) ^ expected.charCodeAt(index % expected.length);
  }
  return difference === 0;
}

/** Whether a secret may be sent to this URL: it is HTTPS, or plain HTTP that stays on the machine. */
export function isSecureUrl(url: string): boolean {
  try {
    const { protocol, hostname, username, password } = new host.URL(url);
    const isLoopback = /^(?:localhost|127(?:\.\d+){3}|\[::1\])$/.test(hostname);
    return !username && !password && (protocol === "https:" || (protocol === "http:" && isLoopback));
  } catch {
    return false;
  }
}

export const secureUrl: Schema<string> = v.pipe(
  text(),
  v.check(isSecureUrl, "must be an https URL with no password in it"),
);

import * as v from "valibot";
import { isRecord, sha256Hex } from "../base/index.ts";
import { configError, described, either, type Path, type Schema, section, text } from "../kit/index.ts";

/** The value itself, or the environment variable or Worker secret that holds it. */
export type Secret = string | { readonly env: string };

const fromEnvironment = section({
  env: described(
    "The environment variable, or Worker secret, that holds the value.",
    v.pipe(text(), v.regex(/^[A-Za-z_]\w*$/, "must be the name of an environment variable")),
  ),
});
const inline = v.pipe(v.string('must be text, or {"env": "NAME"}'), v.nonEmpty("must not be empty"));

export const secret: Schema<Secret> = either<Secret>([fromEnvironment, inline], (input) =>
  isRecord(input) ? fromEnvironment : inline,
);

/** Environment variables, or a Worker's secrets and other bindings. */
export type Bindings = Readonly<Record<string, unknown>>;

/** Throws a ConfigError if it is missing. An empty secret would let in a caller who sent none. */
export function resolveSecret(secret: Secret, env: Bindings, path: Path): string {
  if (typeof secret === "string") return secret;
  const value = env[secret.env];
  if (typeof value === "string" && value !== "") return value;
  throw configError(path, `the secret ${secret.env} is not set`);
}

/** A fast hash is enough for the random secrets of `kedge secret`. A slow one would not fit in 10 ms of CPU. */
export async function hashSecret(secret: string): Promise<string> {
  return `sha256:${await sha256Hex(secret)}`;
}

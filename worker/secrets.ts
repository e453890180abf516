import { configError, type Path, type Secret } from "../src/internal.ts";
import type { Bindings } from "./exchange.ts";

/** Throws a ConfigError if it is missing. An empty secret would let in a caller who sent none. */
export function resolveSecret(secret: Secret, env: Bindings, path: Path): string {
  if (typeof secret === "string") return secret;
  const value = env[secret.env];
  if (typeof value === "string" && value !== "") return value;
  throw configError(path, `the secret ${secret.env} is not set`);
}

export async function sha256(text: string): Promise<Uint8Array> {
  return new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(text)));
}

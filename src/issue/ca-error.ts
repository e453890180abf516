import { type ConfigError, configError } from "../validator-api/index.ts";

/** Makes the error for a CA that cannot sign. The message must never hold any part of the key. */
export function caError(message: string): ConfigError {
  return configError([], message);
}

import { type ConfigError, configError } from "../validator-api/index.ts";

/** A CA that cannot sign. The message never holds any part of the key. */
export function caError(message: string): ConfigError {
  return configError([], message);
}

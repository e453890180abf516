import { ConfigError, configError } from "../validator-api/index.ts";

/** Makes the error for a CA that cannot sign. The message must never hold any part of the key. */
export function caError(message: string): ConfigError {
  return configError([], message);
}

/** A certificate of the CA's chain has expired, and so has every certificate that the CA signed. */
export class ExpiredCaError extends ConfigError {}

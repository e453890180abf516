import { type Ca, openCa } from "../issue/index.ts";
import { ConfigError, configError } from "../kit/index.ts";
import type { NamedCa } from "./load.ts";
import { type Bindings, resolveSecret } from "./secret.ts";

/** Throws a ConfigError under the CA's path in the config. */
export async function loadCa(ca: NamedCa, env: Bindings): Promise<Ca> {
  const path = ["signing_ca", ca.name];
  if (!ca.cert || !ca.key) {
    throw configError(
      path,
      'a Worker cannot read files. Build it with `kedge build`, or give cert and key as {"env": NAME}',
    );
  }
  const cert = resolveSecret(ca.cert, env, [...path, "cert"]);
  const key = resolveSecret(ca.key, env, [...path, "key"]);
  return await openCa({ ...ca, cert, key }).catch((error: unknown) => {
    throw error instanceof ConfigError ? configError(path, error.message) : error;
  });
}

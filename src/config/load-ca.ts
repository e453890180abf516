import { messageOf } from "../base/index.ts";
import { type Ca, openCa, type SigningKey } from "../issue/index.ts";
import { type Environment, resolveSecret } from "../secrets/index.ts";
import { ConfigError, configError, formatPath, type Path } from "../validator-api/index.ts";
import type { NamedCa } from "./load.ts";
import type { ExternalSettings, KeyOpener } from "./signers.ts";

/** The built-in signing backends that a host supports, by name. */
export type KeyOpeners = Readonly<Record<string, KeyOpener>>;

export const NOT_IN_A_WORKER =
  "a Worker cannot load a PKCS#11 module. Run this config with `kedge serve`, or keep the key in aws_kms";

/** Adds the error's cause to its message, because Node's fetch says only "fetch failed". */
function withCause(error: unknown): string {
  return error instanceof Error && error.cause ? `${error.message}: ${messageOf(error.cause)}` : messageOf(error);
}

function openExternal(external: ExternalSettings, env: Environment, openers: KeyOpeners, path: Path): SigningKey {
  const open = external.open ?? openers[external.backend];
  if (!open) throw configError([...path, "backend"], NOT_IN_A_WORKER);
  const secrets = Object.entries(external.secrets).map(
    ([name, secret]) => [name, resolveSecret(secret, env, [...path, name])] as const,
  );
  // Secrets are redacted from errors, because a KMS may quote the request that it refuses.
  const withoutSecrets = (error: unknown): string =>
    secrets.reduce((text, [name, value]) => text.replaceAll(value.trim() || value, `[${name}]`), withCause(error));
  let key: SigningKey;
  try {
    key = open({ ...external.parameters, ...Object.fromEntries(secrets) } as never);
    if (typeof key?.sign !== "function") throw new Error("open must return an object with a sign function");
  } catch (error) {
    throw configError(path, `the signer "${external.backend}" failed: ${withoutSecrets(error)}`);
  }
  return {
    async sign(...parameters) {
      try {
        return await key.sign(...parameters);
      } catch (error) {
        throw new Error(withoutSecrets(error));
      }
    },
  };
}

/** Loads a CA, and throws a ConfigError that names the CA's section of the config. It does not contact a KMS or HSM. */
export async function loadCa(ca: NamedCa, env: Environment, openers: KeyOpeners): Promise<Ca> {
  const path = ["signing_ca", ca.name];
  const { external } = ca;
  const key = external
    ? openExternal(external, env, openers, path)
    : ca.key && resolveSecret(ca.key, env, [...path, "key"]);
  if (!ca.cert || !key) {
    throw configError(
      path,
      'a Worker cannot read files. Build it with `kedge build`, or give cert and key as {"env": NAME}',
    );
  }
  const cert = resolveSecret(ca.cert, env, [...path, "cert"]);
  return await openCa({ ...ca, cert, key, keyName: `${formatPath(path)} (${ca.backend})` }).catch((error: unknown) => {
    throw error instanceof ConfigError ? configError(path, error.message) : error;
  });
}

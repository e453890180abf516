import { messageOf } from "../base/index.ts";
import { type Ca, ExpiredCaError, openCa, type SigningKey } from "../issue/index.ts";
import { type Environment, resolveSecret } from "../secrets/index.ts";
import { ConfigError, configError, formatPath, type Path } from "../validator-api/index.ts";
import { NOT_IN_A_WORKER } from "./built-in-signers.ts";
import type { NamedCa } from "./load.ts";
import type { ExternalSettings, KeyOpener } from "./signers.ts";

/** The built-in signing backends that a host supports, by name. */
export type KeyOpeners = Readonly<Record<string, KeyOpener>>;

/** Adds the error's cause to its message, because Node's fetch says only "fetch failed". */
function withCause(error: unknown): string {
  return error instanceof Error && error.cause ? `${error.message}: ${messageOf(error.cause)}` : messageOf(error);
}

function openExternal(
  ca: NamedCa,
  external: ExternalSettings,
  env: Environment,
  openers: KeyOpeners,
  path: Path,
): SigningKey {
  const open = external.open ?? openers[external.backend];
  if (!open) throw configError([...path, "backend"], NOT_IN_A_WORKER);
  const secrets = Object.entries(external.secrets).map(
    ([name, secret]) => [name, resolveSecret(secret, env, [...path, name])] as const,
  );
  // A plugin's errors may quote its secrets. A built-in backend's never do, and striking a short PIN from a path or a
  // label would only show what the PIN is.
  const redacted = external.open ? secrets : [];
  const common = external.open ? {} : { timeout_seconds: ca.timeout_seconds };
  const withoutSecrets = (error: unknown): string =>
    redacted.reduce((text, [name, value]) => text.replaceAll(value.trim() || value, `[${name}]`), withCause(error));
  let key: SigningKey;
  try {
    key = open({ ...common, ...external.parameters, ...Object.fromEntries(secrets) } as never);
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
    ? openExternal(ca, external, env, openers, path)
    : ca.key && resolveSecret(ca.key, env, [...path, "key"]);
  if (!ca.cert || !key) {
    throw configError(
      path,
      'a Worker cannot read files. Build it with `kedge build`, or give cert and key as {"env": NAME}',
    );
  }
  const cert = resolveSecret(ca.cert, env, [...path, "cert"]);
  return await openCa({ ...ca, cert, key, keyName: `${formatPath(path)} (${ca.backend})` }).catch((error: unknown) => {
    if (error instanceof ExpiredCaError) throw new ExpiredCaError(configError(path, error.message).problems);
    throw error instanceof ConfigError ? configError(path, error.message) : error;
  });
}

// Finds the secrets of a config, wherever its sections keep them.

import { isFileSecret, type Secret } from "../secrets/index.ts";
import type { Path } from "../validator-api/index.ts";
import type { Config } from "./load.ts";

/** Lists each `{"file": PATH}` of the authentication methods, the authorities and the CAs in use. */
export function secretFilesOf({ file, authorities, cas }: Config): { path: Path; file: string }[] {
  const secrets: { path: Path; value: Secret | undefined }[] = [
    ...Object.entries(file.authentication).flatMap(([name, method]) =>
      method.secrets.map(({ path, value }) => ({ path: ["authentication", name, ...path], value })),
    ),
    ...[...cas.values()].flatMap(({ name, cert, key, external }) =>
      Object.entries(external ? { cert, ...external.secrets } : { cert, key }).map(([role, value]) => ({
        path: ["signing_ca", name, role],
        value,
      })),
    ),
    ...[...authorities.values()].map(({ name, acme }) => ({
      path: ["registration_authority", name, "acme", "secret"],
      value: acme?.secret,
    })),
  ];
  return secrets.flatMap(({ path, value }) => (isFileSecret(value) ? { path, file: value.file } : []));
}

// Keeps the development CA and secrets out of production, on Cloudflare and under `kedge serve`.

import type { Signer } from "../../src/issue/index.ts";
import { formatPath, type Path, type Problems } from "../../src/validator-api/index.ts";
import type { Project } from "../project/project.ts";
import { printWarning } from "../system/terminal.ts";
import { DEVELOPMENT_CA, DEVELOPMENT_SECRET_PREFIX } from "./development.ts";
import type { SecretSlot } from "./slots.ts";

const MIN_ADVISED_SECRET_LENGTH = 16;

function inlineSecrets({ config }: Project): { path: Path; value: string }[] {
  const methods = new Map(
    [...config.authorities.values()].flatMap(({ methods }) => methods.map((method) => [method.name, method] as const)),
  );
  return [...methods].flatMap(([name, { secrets }]) =>
    secrets.flatMap(({ value, user }) =>
      user !== undefined && typeof value === "string" ? { path: ["authentication", name, "users", user], value } : [],
    ),
  );
}

export function checkForProduction(
  project: Project,
  secrets: readonly (SecretSlot & { readonly value: string })[],
  signers: ReadonlyMap<string, Signer>,
  problems: Problems,
): void {
  for (const { path, value } of [...inlineSecrets(project), ...secrets.filter(({ role }) => role === "secret")]) {
    if (value.startsWith(DEVELOPMENT_SECRET_PREFIX))
      problems.add(path, "is the development secret. Make another with `kedge secret`");
    if (value.length < MIN_ADVISED_SECRET_LENGTH)
      printWarning(
        `${formatPath(path)}: a secret of under ${MIN_ADVISED_SECRET_LENGTH} characters can be guessed. Make one with \`kedge secret\``,
      );
  }
  for (const [name, { issuer }] of signers) {
    if (issuer.subject === DEVELOPMENT_CA)
      problems.add(["signing_ca", name], "is the development CA. Use a CA of your own");
  }
}

// Checks and loads a project's CAs in the way that a Worker will.

import { fetchThroughProxy } from "../../node/network/index.ts";
import { inFile } from "../../node/system/index.ts";
import { portableSigners } from "../../server/signers/index.ts";
import {
  AcmeKeys,
  expiredCaWarning,
  loadCa,
  loadConfig,
  NEEDS_ACCESS_KEY,
  NOT_IN_A_WORKER,
  neededUntil,
} from "../../src/config/index.ts";
import type { Signer } from "../../src/issue/index.ts";
import { type Environment, type Secret, variableOf } from "../../src/secrets/index.ts";
import { configError } from "../../src/validator-api/index.ts";
import type { Project } from "../project/project.ts";
import { type SeparatedConfig, separateSecrets } from "../secrets/slots.ts";
import { printWarning } from "../system/terminal.ts";

const PORTABLE_SIGNERS = portableSigners(fetchThroughProxy);

/** Separates the config from its secrets, and refuses a CA whose signing backend a Worker cannot use. */
export function separateForWorker(project: Project): Promise<SeparatedConfig> {
  return inFile(project.path, () => {
    for (const { name, external } of project.config.cas.values()) {
      if (external && !external.open && !PORTABLE_SIGNERS[external.backend])
        throw configError(["signing_ca", name, "backend"], NOT_IN_A_WORKER);
      if (external?.backend === "aws_kms" && !external.secrets.access_key_id)
        throw configError(["signing_ca", name], NEEDS_ACCESS_KEY);
    }
    return separateSecrets(project);
  });
}

/**
 * Loads each CA and ACME secret that is in `secrets` as the Worker will, so that an unusable value stops the command
 * instead of the deployed Worker.
 */
export async function loadSigners(
  { plugins }: Project,
  { config }: SeparatedConfig,
  secrets: Environment,
): Promise<Map<string, Signer>> {
  const signers = new Map<string, Signer>();
  const loaded = loadConfig(config, plugins);
  const { authorities, cas } = loaded;
  const isProvided = (secret: Secret | undefined): boolean => Object.hasOwn(secrets, variableOf(secret) ?? "");
  for (const { name, acme } of authorities.values()) {
    if (acme && isProvided(acme.secret)) await AcmeKeys.load(name, acme.secret, secrets);
  }
  for (const ca of cas.values()) {
    if (!isProvided(ca.cert)) continue;
    const until = await neededUntil(loaded, ca, secrets);
    if (Date.now() > until) {
      printWarning(expiredCaWarning(ca, until));
      continue;
    }
    const signer = await loadCa(ca, secrets, PORTABLE_SIGNERS);
    signers.set(ca.name, signer);
    // A plugin's signer may need the Worker's bindings, so its key can be tested only later, by /healthz.
    if (!ca.external?.open) await signer.checkKey();
  }
  return signers;
}

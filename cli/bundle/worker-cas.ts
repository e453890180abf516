// A project's CAs as a Worker will have them.

import { inFile } from "../../node/system/index.ts";
import { WORKER_SIGNERS } from "../../server/signers/index.ts";
import { AcmeKeys, loadCa, loadConfig, NOT_IN_A_WORKER } from "../../src/config/index.ts";
import type { Signer } from "../../src/issue/index.ts";
import type { Environment, Secret } from "../../src/secrets/index.ts";
import { configError } from "../../src/validator-api/index.ts";
import type { Project } from "../project/project.ts";
import { type SeparatedConfig, separateSecrets } from "../secrets/slots.ts";

/** Refuses a CA whose key no Worker can reach. */
export function separateForWorker(project: Project): Promise<SeparatedConfig> {
  return inFile(project.path, () => {
    for (const { name, external } of project.config.cas.values()) {
      if (external && !external.open && !WORKER_SIGNERS[external.backend])
        throw configError(["signing_ca", name, "backend"], NOT_IN_A_WORKER);
    }
    return separateSecrets(project);
  });
}

/** Loads each CA and ACME secret among `secrets` as the Worker will, so that one which cannot be used stops the command. */
export async function loadSigners(
  { plugins }: Project,
  { config }: SeparatedConfig,
  secrets: Environment,
): Promise<Map<string, Signer>> {
  const signers = new Map<string, Signer>();
  const { authorities, cas } = loadConfig(config, plugins);
  const isAtHand = (secret: Secret | undefined): boolean => typeof secret === "object" && secret.env in secrets;
  for (const { name, acme } of authorities.values()) {
    if (acme && isAtHand(acme.secret)) await AcmeKeys.load(name, acme.secret, secrets);
  }
  for (const ca of cas.values()) {
    if (!isAtHand(ca.cert)) continue;
    const signer = await loadCa(ca, secrets, WORKER_SIGNERS);
    signers.set(ca.name, signer);
    // A plugin's key may need the Worker's own bindings, so only /healthz can try it.
    if (!ca.external?.open) await signer.checkKey();
  }
  return signers;
}

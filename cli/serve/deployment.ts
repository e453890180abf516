// Reads a project for `kedge serve`: its config, its plugins and its secrets.

import { pathToFileURL } from "node:url";
import type { Deployment } from "../../node/serve/index.ts";
import { inFile, libraryFile } from "../../node/system/index.ts";
import { loadConfig } from "../../src/config/index.ts";
import type { Ca } from "../../src/issue/index.ts";
import { configError, Problems } from "../../src/validator-api/index.ts";
import { customNames, pageValidatorsOf, revisionOf } from "../bundle/custom-code.ts";
import { printCaWarnings } from "../project/ca.ts";
import { loadProject, type Project, printConfigWarnings } from "../project/project.ts";
import { localSecrets } from "../secrets/development.ts";
import { checkForProduction } from "../secrets/production.ts";
import { readSecrets, separateSecrets } from "../secrets/slots.ts";
import { printWarning } from "../system/terminal.ts";

const NO_DEVELOPMENT_SECRETS =
  ". The development CA and secret are for loopback only, with no proxy in front, so set it to your own";

/** `cloudflare:` modules are empty on Node, so a validator that looked for its deny list in one might pass everything. */
function assertRunsOnNode(project: Project): void {
  const { origins, needingCloudflare } = project.plugins;
  const name = Object.values(customNames(project))
    .flat()
    .find((each) => needingCloudflare.includes(origins.get(each) as string));
  if (name)
    throw configError(
      ["plugins"],
      `"${origins.get(name)}", which has "${name}", imports a cloudflare: module, and \`kedge serve\` has none`,
    );
}

/**
 * `isLocal` says that only this machine can reach the server, so that the development CA will do. `ownNames` are the
 * names by which clients reach the server, as far as the flags tell. Throws a UsageError.
 */
export async function readDeployment(
  configPath: string,
  state: string,
  isLocal: boolean,
  ownNames: readonly string[],
): Promise<Deployment> {
  const project = await loadProject(configPath);
  printConfigWarnings(project);
  const { config, slots } = separateSecrets(project);
  return await inFile(project.path, async () => {
    assertRunsOnNode(project);
    const secrets = isLocal
      ? (await localSecrets(slots, state)).values
      : readSecrets(slots, () => undefined, NO_DEVELOPMENT_SECRETS);
    const approve = async (cas: ReadonlyMap<string, Ca>): Promise<void> => {
      const problems = new Problems();
      const values = slots.map((slot) => ({ ...slot, value: secrets[slot.name] as string }));
      if (!isLocal) checkForProduction(project, values, cas, problems);
      problems.throwIfAny();
      await printCaWarnings(project, cas);
      const names = [
        ...new Set([...ownNames, ...[...project.config.cas.values()].flatMap(({ server_names }) => server_names)]),
      ];
      if (names.length === 0) return;
      const { ownNameWarnings } = await import("./own-names.ts");
      for (const warning of await ownNameWarnings(project, cas, names)) printWarning(warning);
    };
    const { PAGE_FILES: pageFiles } = await import(pathToFileURL(libraryFile("server/page-files.js")).href);
    const site = { pageFiles, pageValidators: await pageValidatorsOf(project), revision: revisionOf(project, config) };
    return { path: project.path, config: loadConfig(config, project.plugins), secrets, site, approve };
  });
}

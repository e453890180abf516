// Finds the custom validators and signers that a config uses from its plugins.

import { hash } from "node:crypto";
import { inFile } from "../../node/system/index.ts";
import { isDefinition } from "../../src/validator-api/index.ts";
import type { Project } from "../project/project.ts";

export function customNames({ config, plugins }: Project): Record<"validators" | "signers", string[]> {
  const steps = [...config.authorities.values()].flatMap(({ policy }) => policy.parts.steps);
  const among = (exported: object, names: readonly string[]): string[] =>
    [...new Set(names)].filter((name) => Object.hasOwn(exported, name));
  return {
    validators: among(
      plugins.validators,
      steps.map(({ name }) => name),
    ),
    signers: among(
      plugins.signers,
      [...config.cas.values()].flatMap(({ external }) => external?.backend ?? []),
    ),
  };
}

/** Returns a hash that changes with the config, the plugins' code or Kedge's version. `config` must hold no secret. */
export function revisionOf(project: Project, config: object): string {
  const code = Object.values(customNames(project))
    .flat()
    .map((name) => project.plugins.code.get(name));
  return hash("sha256", JSON.stringify([config, code, KEDGE_VERSION])).slice(0, 32);
}

/** Returns the source of a module with the custom validators that run in the page, or undefined if there are none. */
export async function pageValidatorsOf(project: Project): Promise<string | undefined> {
  const { path, plugins, folder } = project;
  const inPage = customNames(project).validators.filter((name) => {
    const validator = plugins.validators[name];
    return isDefinition(validator) && validator.needs.length === 0;
  });
  if (inPage.length === 0) return undefined;
  const { bundlePageValidators } = await import("../plugins/page-validators.ts");
  return await inFile(path, () => bundlePageValidators(inPage, plugins, folder));
}

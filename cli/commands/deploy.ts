import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { inFile } from "../../node/system/index.ts";
import type { Binary } from "../../src/base/index.ts";
import { LEDGER_BINDING } from "../../worker/tools/index.ts";
import { revisionOf } from "../bundle/custom-code.ts";
import { separateForWorker } from "../bundle/worker-cas.ts";
import { Server, type ServerOptions } from "../client/server.ts";
import { confirmLive, type ExpectedDeployment } from "../deploy/live.ts";
import { warnOfStrandedCertificates } from "../deploy/stranded.ts";
import { checkBundle, checkTarget, printSourceWarnings } from "../deploy/target.ts";
import { checkKept, planUploads, removeUnused, warnIfFails } from "../deploy/uploads.ts";
import { Wrangler } from "../deploy/wrangler.ts";
import { chainsOf } from "../project/ca.ts";
import { type CommonOptions, loadProject, type Project } from "../project/project.ts";
import type { SeparatedConfig } from "../secrets/slots.ts";
import { Exit, Failure } from "../system/exit.ts";
import { print } from "../system/terminal.ts";

interface DeployOptions extends CommonOptions, ServerOptions {
  readonly dryRun?: boolean;
  readonly keepSecrets?: boolean;
  readonly env?: string;
}

async function expectationsOf(project: Project, { config }: SeparatedConfig): Promise<ExpectedDeployment> {
  const { found } = await chainsOf(project);
  const cas = [...project.config.authorities.values()].flatMap(({ name, ca }) =>
    found.has(ca.name) ? [[name, found.get(ca.name)?.[0].der as Binary] as const] : [],
  );
  return { revision: revisionOf(project, config), cas: new Map(cas) };
}

async function deploy(project: Project, options: DeployOptions, scratch: string): Promise<string> {
  const { dryRun = false, keepSecrets = false, url } = options;
  const server = url === undefined ? undefined : new Server(options, false);
  const separated = await separateForWorker(project);
  const { values, kept } = await inFile(project.path, () => planUploads(project, separated, keepSecrets));
  const expected = server && (await expectationsOf(project, separated));
  const wrangler = new Wrangler(project, options.env, scratch);
  const main = checkTarget(project, wrangler);
  printSourceWarnings(project);
  const isThisConfig = await checkBundle(wrangler, main, revisionOf(project, separated.config));
  const migrate = async (...target: string[]): Promise<void> => {
    if (project.config.file.ledger) await wrangler.run(["d1", "migrations", "apply", LEDGER_BINDING, ...target]);
  };
  if (dryRun) {
    await wrangler.deploy(values, true);
    await migrate("--local", "--persist-to", scratch);
    const unchecked = kept.length > 0 ? " Whether the Worker has the secrets to keep was not checked." : "";
    return `Dry run: nothing was uploaded, and any migration ran on a scratch database.${unchecked}`;
  }
  if (kept.length > 0) await inFile(project.path, () => checkKept(kept, wrangler));
  const version = await wrangler.deploy(values, false);
  if (!version) throw new Failure("Not deployed: Wrangler made no new version, so the earlier policy is still live");
  // The migration runs after the upload, because the first deployment creates the database.
  await warnIfFails(
    migrate("--remote"),
    "Wrangler did not migrate the ledger. The Worker does that itself, on first use",
  );
  if (project.config.file.ledger)
    await warnIfFails(
      warnOfStrandedCertificates(project, wrangler),
      "The ledger could not be asked whether any live certificate has lost its authority or its CRL. The hourly job logs that as config_warning",
    );
  if (isThisConfig)
    await warnIfFails(
      removeUnused(project, separated, wrangler),
      "Secrets that are no longer used could not be listed, and may remain on the Worker",
    );
  if (!server || !expected)
    return `Deployed version ${version}. Nothing was asked of it: --url would check that it is live.`;
  await confirmLive(server, expected);
  return `Deployed version ${version}. ${url} is healthy, and serves this policy.`;
}

export async function run(options: DeployOptions): Promise<number> {
  const project = await loadProject(options.config);
  const scratch = await mkdtemp(join(tmpdir(), "kedge-deploy-"));
  print(await deploy(project, options, scratch).finally(() => rm(scratch, { recursive: true, force: true })));
  return Exit.pass;
}

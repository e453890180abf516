// Which secrets a deployment uploads, which it keeps, and which it removes.

import { existsSync } from "node:fs";
import { messageOf } from "../../src/base/index.ts";
import { formatPath, Problems } from "../../src/validator-api/index.ts";
import { loadSigners } from "../bundle/worker-cas.ts";
import { printCaWarnings } from "../project/ca.ts";
import type { Project } from "../project/project.ts";
import { checkForProduction } from "../secrets/production.ts";
import { readSecrets, type SecretSlot, type SeparatedConfig } from "../secrets/slots.ts";
import { Failure } from "../system/exit.ts";
import { print, printWarning } from "../system/terminal.ts";
import { Interrupted, type Wrangler } from "./wrangler.ts";

// Cloudflare's limits: 5 KB in a secret, and 64 secrets and variables on the free plan or 128 on a paid one.
export const SECRET_BYTES = 5120;
const SECRET_COUNT = { free: 64, paid: 128 };

export interface Uploads {
  readonly values: Readonly<Record<string, string>>;
  /** Those that must already be on the Worker. */
  readonly kept: readonly SecretSlot[];
}

/** What the config holds, or has in a file that is here, is always uploaded. A CA goes whole or not at all. */
function keptSlots(slots: readonly SecretSlot[]): SecretSlot[] {
  const ownerOf = ({ path }: SecretSlot): string => JSON.stringify(path.slice(0, -1));
  const elsewhere = new Set(
    slots.filter(({ isVariable, file }) => isVariable || (file && !existsSync(file))).map(ownerOf),
  );
  return slots.filter((slot) => elsewhere.has(ownerOf(slot)));
}

/** Throws a ConfigError for what must not go to production. */
export async function planUploads(
  project: Project,
  separated: SeparatedConfig,
  keepsSecrets: boolean,
): Promise<Uploads> {
  const kept = keepsSecrets ? keptSlots(separated.slots) : [];
  const slots = separated.slots.filter((slot) => !kept.includes(slot));
  const values = readSecrets(
    slots,
    () => undefined,
    ". The development CA and secret are never deployed, so set it to your own",
  );
  const uploaded = slots.map((slot) => ({ ...slot, value: values[slot.name] as string }));
  const problems = new Problems();
  for (const { path, value } of uploaded) {
    const bytes = Buffer.byteLength(value);
    if (bytes > SECRET_BYTES)
      problems.add(
        path,
        `is ${bytes} bytes, and a Cloudflare secret holds 5 KB. Leave out any text around the PEM, or the root, or use a smaller key`,
      );
  }
  const signers = await loadSigners(project, separated, values);
  checkForProduction(project, uploaded, signers, problems);
  const count = new Set(separated.slots.map(({ name }) => name)).size;
  if (count > SECRET_COUNT.paid)
    problems.add(
      ["authentication"],
      `needs ${count} secrets, and a Worker holds ${SECRET_COUNT.paid}. Give users a secret_hash`,
    );
  problems.throwIfAny();
  await printCaWarnings(project, signers);
  if (count > SECRET_COUNT.free)
    printWarning(`This needs ${count} secrets, and the free plan allows ${SECRET_COUNT.free}`);
  return { values, kept };
}

/** One that is missing would take its whole authority down. */
export async function checkKept(kept: readonly SecretSlot[], wrangler: Wrangler): Promise<void> {
  const deployed = await wrangler.secretNames().catch((error: unknown) => {
    throw new Failure(`${messageOf(error)}. A Worker's first deployment cannot use --keep-secrets`);
  });
  const problems = new Problems();
  for (const { name, path, isVariable } of kept) {
    if (!deployed.includes(name))
      problems.add(
        path,
        `the Worker has no secret ${name}. Add it with \`wrangler secret put\`, or deploy without --keep-secrets`,
      );
    // An earlier release told two of one name apart by their order, with an underscore.
    else if (!isVariable && deployed.includes(`${name}_`))
      problems.add(
        path,
        `the Worker has both ${name} and ${name}_, and either may be this one. Deploy once without --keep-secrets`,
      );
  }
  problems.throwIfAny();
  for (const { path, isVariable, file } of kept) {
    if (!isVariable && (!file || existsSync(file)))
      printWarning(
        `${formatPath(path)} is not deployed, since the rest of its CA is not here. If it has changed, deploy without --keep-secrets`,
      );
  }
  print(`Kept as they are: ${[...new Set(kept.map(({ name }) => name))].join(", ")}`);
}

/** A secret with a name of the operator's own may be for something else, so that is only reported. */
export async function removeUnused(
  { plugins }: Project,
  { slots }: SeparatedConfig,
  wrangler: Wrangler,
): Promise<void> {
  const isUsed = (name: string): boolean =>
    slots.some((slot) => slot.name === name) || [...plugins.code.values()].some((code) => code.includes(name));
  for (const name of (await wrangler.secretNames()).filter((each) => !isUsed(each))) {
    const advice = `The Worker still has the secret ${name}, which this config does not use. \`wrangler secret delete ${name}\` removes it`;
    if (!name.startsWith("KEDGE_")) printWarning(advice);
    else await warnIfFails(wrangler.run(["secret", "delete", name], { captured: true }), advice);
  }
}

/** For a step after the Worker is live, whose failure does not undo that. */
export async function warnIfFails(step: Promise<unknown>, message: string): Promise<void> {
  await step.catch((error: unknown) => {
    if (!(error instanceof Failure) || error instanceof Interrupted) throw error;
    printWarning(message);
  });
}

// Decides which secrets a deployment uploads, which it keeps, and which it removes.

import { existsSync } from "node:fs";
import { messageOf } from "../../src/base/index.ts";
import { formatPath, Problems } from "../../src/validator-api/index.ts";
import { loadSigners } from "../bundle/worker-cas.ts";
import { printCaWarnings } from "../project/ca.ts";
import type { Project } from "../project/project.ts";
import { checkForProduction } from "../secrets/production.ts";
import { readSecrets, type SecretSlot, type SeparatedConfig } from "../secrets/slots.ts";
import { Failure } from "../system/exit.ts";
import { MAX_SECRET_BYTES } from "../system/secret-text.ts";
import { print, printWarning } from "../system/terminal.ts";
import { Interrupted, type Wrangler } from "./wrangler.ts";

// Cloudflare allows 64 secrets and variables on the free plan or 128 on a paid plan.
const MAX_SECRET_COUNT = { free: 64, paid: 128 };

export interface Uploads {
  readonly values: Readonly<Record<string, string>>;
  /** The secrets that are not uploaded, and so must already be on the Worker. */
  readonly kept: readonly SecretSlot[];
}

/**
 * Selects the secrets that --keep-secrets leaves as they are: those that come from an environment variable or a missing
 * file. The other secrets of the same CA are kept too, so that its certificate and key always match.
 */
function keptSlots(slots: readonly SecretSlot[]): SecretSlot[] {
  const ownerOf = ({ path }: SecretSlot): string => JSON.stringify(path.slice(0, -1));
  const elsewhere = new Set(
    slots.filter(({ isVariable, file }) => isVariable || (file && !existsSync(file))).map(ownerOf),
  );
  return slots.filter((slot) => elsewhere.has(ownerOf(slot)));
}

/** Throws a ConfigError for a secret that is missing, is too large for Cloudflare, or was made for development. */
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
    if (bytes > MAX_SECRET_BYTES)
      problems.add(
        path,
        `is ${bytes} bytes, and a Cloudflare secret holds 5 KB. Leave out any text around the PEM, or the root, or use a smaller key`,
      );
  }
  const signers = await loadSigners(project, separated, values);
  checkForProduction(project, uploaded, signers, problems);
  const count = new Set(separated.slots.map(({ name }) => name)).size;
  if (count > MAX_SECRET_COUNT.paid)
    problems.add(
      ["authentication"],
      `needs ${count} secrets, and a Worker holds ${MAX_SECRET_COUNT.paid}. Give users a secret_hash`,
    );
  problems.throwIfAny();
  await printCaWarnings(project, signers);
  if (count > MAX_SECRET_COUNT.free)
    printWarning(`This needs ${count} secrets, and the free plan allows ${MAX_SECRET_COUNT.free}`);
  return { values, kept };
}

/** Checks that the Worker has every kept secret, because a missing secret would take its whole authority down. */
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
    // When two secrets had the same name, an earlier release added an underscore to whichever came second.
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

/**
 * Deletes the unused secrets whose names begin with KEDGE_. Any other unused secret is only reported, because the
 * operator may need it for something else.
 */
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

/** Turns a failure into a warning, for steps that run when the new Worker is already live. */
export async function warnIfFails(step: Promise<unknown>, message: string): Promise<void> {
  await step.catch((error: unknown) => {
    if (!(error instanceof Failure) || error instanceof Interrupted) throw error;
    printWarning(message);
  });
}

// Checks that the Worker which wrangler.toml describes can serve this config.
import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { experimental_readRawConfig, unstable_readConfig } from "wrangler";
import { shownPath, UsageError } from "../../node/system/index.ts";
import { messageOf } from "../../src/base/index.ts";
import { isPrivateNetwork } from "../../src/names/index.ts";
import { LEDGER_BINDING } from "../../worker/tools/index.ts";
import type { Project } from "../project/project.ts";
import { printWarning } from "../system/terminal.ts";
import type { Wrangler } from "./wrangler.ts";

interface Binding {
  readonly binding: string;
  readonly database_name?: string;
  readonly database_id?: string;
}

function ledgerIn(databases: readonly Binding[] = []): Binding | undefined {
  return databases.find(({ binding }) => binding === LEDGER_BINDING);
}

function readTarget({ configPath: config, environment }: Wrangler) {
  try {
    const { rawConfig } = experimental_readRawConfig({ config });
    const isMissing = environment !== undefined && !Object.hasOwn(rawConfig.env ?? {}, environment);
    return {
      top: rawConfig,
      target: isMissing
        ? undefined
        : unstable_readConfig({ config, ...(environment && { env: environment }) }, { hideWarnings: true }),
    };
  } catch (error) {
    throw new UsageError(`${shownPath(config)} cannot be used: ${messageOf(error)}`);
  }
}

/**
 * Checks for mistakes in wrangler.toml that would not stop Wrangler from deploying. Returns the Worker's entry file.
 */
export function checkTarget({ config }: Project, wrangler: Wrangler): string {
  const { environment } = wrangler;
  const file = shownPath(wrangler.configPath);
  const { top, target } = readTarget(wrangler);
  if (!target)
    throw new UsageError(
      `${file} has no section [env.${environment}], so that Worker would be given the production ledger`,
    );
  const ledger = ledgerIn(target.d1_databases);
  if (config.file.ledger && !ledger) {
    const section = environment ? `[[env.${environment}.d1_databases]], which is not inherited,` : "[[d1_databases]]";
    throw new UsageError(
      `${file} needs ${section} with binding = "${LEDGER_BINDING}", or the config needs "ledger": false`,
    );
  }
  const production = environment === undefined ? undefined : ledgerIn(top.d1_databases);
  const key = ledger?.database_id && production?.database_id ? "database_id" : "database_name";
  if (ledger?.[key] && ledger[key] === production?.[key])
    printWarning(`The environment "${environment}" has the same ledger as the top level of ${file}`);
  if (!target.triggers.crons?.length)
    printWarning(`${file} has no Cron Trigger, so the ledger is not pruned and a CA's expiry is not logged`);
  return target.main ?? "";
}

/**
 * Tells whether the bundle that Wrangler would upload was built from this config. It throws for a stale Kedge build.
 * For an operator's own Worker that mounts Kedge the answer is unknown, so it warns and returns false.
 */
export async function checkBundle(wrangler: Wrangler, main: string, revision: string): Promise<boolean> {
  if ((await wrangler.bundle()).includes(revision)) return true;
  const file = shownPath(wrangler.configPath);
  if (basename(main) === "worker.js" && existsSync(join(dirname(main), "migrations"))) {
    throw new UsageError(
      `${file} would upload a Worker that was not built from this config by this Kedge. Its [build] command must be \`npx --no kedge build\``,
    );
  }
  printWarning(
    `The Worker in ${file} is not one that \`kedge build\` made, so whether it has this config is not known`,
  );
  return false;
}

/** Warns if `source_cidrs` lists only private ranges, because a Worker sees only a caller's public address. */
export function printSourceWarnings({ config }: Project): void {
  for (const { name, policy } of config.authorities.values()) {
    const cidrs = policy.parametersOf("source_cidrs")?.cidrs;
    if (!cidrs?.every(isPrivateNetwork)) continue;
    printWarning(
      `The source_cidrs of "${name}" are all private. No request on Cloudflare comes from those, so it will sign nothing`,
    );
  }
}

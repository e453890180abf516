// Whether the Worker that wrangler.toml describes can serve this config.
import { experimental_readRawConfig, unstable_readConfig } from "wrangler";
import { LEDGER_BINDING } from "../../ledger/index.ts";
import { messageOf } from "../../src/base/index.ts";
import { isPrivateNetwork } from "../../src/names/index.ts";
import type { Project } from "../project/project.ts";
import { UsageError } from "../system/exit.ts";
import { shownPath } from "../system/files.ts";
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

/** Wrangler only warns of these, and then deploys. */
export function checkTarget({ config }: Project, wrangler: Wrangler): void {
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
}

/** Cloudflare gives a caller's public address, even from a private network. */
export function printSourceWarnings({ config }: Project): void {
  for (const { name, policy } of config.authorities.values()) {
    const cidrs = policy.parametersOf("source_cidrs")?.cidrs;
    if (!cidrs?.every(isPrivateNetwork)) continue;
    printWarning(
      `The source_cidrs of "${name}" are all private. No request on Cloudflare comes from those, so it will sign nothing`,
    );
  }
}

// The hourly job.

import { DAY } from "../../src/base/index.ts";
import { longestValidHours } from "../../src/config/index.ts";
import { describeIssuer, expiryWarning, readCaChain } from "../../src/issue/index.ts";
import { type Environment, resolveSecret } from "../../src/secrets/index.ts";
import { audit, auditError } from "../http/index.ts";
import { archiveOf, databaseOf, ledgerRunner, pruneAcme, pruneCounts, pruneLedger } from "../ledger/index.ts";
import type { Service } from "../pipeline/index.ts";

async function warnOfExpiry({ config }: Service, env: Environment): Promise<void> {
  for (const [name, { cert }] of config.cas) {
    try {
      // The certificate alone, so that a CA which has expired, and so does not load, is reported as that.
      const issuer = describeIssuer(await readCaChain(resolveSecret(cert ?? "", env, ["signing_ca", name, "cert"])));
      const warning = expiryWarning(issuer, longestValidHours(config, name), Date.now());
      if (warning) audit(undefined, "ca_expiring", { ca: name, not_after: issuer.not_after, message: warning.message });
    } catch (error) {
      auditError(undefined, error);
    }
  }
}

/** Returns false if more is left to prune. */
export async function runSchedule(service: Service, env: Environment): Promise<boolean> {
  await warnOfExpiry(service, env);
  const { ledger } = service.config.file;
  if (!ledger) return true;
  const [database, archive] = [databaseOf(env), archiveOf(env)];
  try {
    await pruneAcme(database, Date.now());
    await pruneCounts(ledgerRunner(database), Date.now());
    const { rows, isComplete } = await pruneLedger(database, Date.now() - ledger.retention_days * DAY, archive);
    audit(undefined, "ledger_pruned", { rows, archived: archive !== undefined, complete: isComplete });
    return isComplete;
  } catch (error) {
    auditError(undefined, error);
    throw error;
  }
}

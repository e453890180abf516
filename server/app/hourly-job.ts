import { DAY, HOUR } from "../../src/base/index.ts";
import { isRetired, longestValidHours } from "../../src/config/index.ts";
import { describeIssuer, expiryWarning, readCaChain } from "../../src/issue/index.ts";
import { resolveSecret } from "../../src/secrets/index.ts";
import type { Host } from "../host/index.ts";
import { audit, auditError } from "../http/index.ts";
import { type Service, strandedWarnings } from "../pipeline/index.ts";
import { confirmedTime } from "./clock.ts";

async function warnOfExpiry({ config }: Service, host: Host): Promise<void> {
  // A retired CA is meant to expire.
  for (const { name, cert } of [...config.cas.values()].filter((ca) => !isRetired(config, ca))) {
    try {
      // Only the certificate is read. An expired CA would not load, and should be reported as expired.
      const issuer = describeIssuer(
        await readCaChain(resolveSecret(cert ?? "", host.secrets, ["signing_ca", name, "cert"])),
      );
      const warning = expiryWarning(issuer, longestValidHours(config, name), Date.now());
      if (warning) audit({ host }, "ca_expiring", { ca: name, not_after: issuer.not_after, message: warning.message });
    } catch (error) {
      auditError({ host }, error);
    }
  }
}

/** What the operator should change in the config, although the server can go on signing. */
export async function configWarnings(service: Service, host: Host): Promise<string[]> {
  const { config } = service;
  const caIds = new Map([...(await service.loadableCas(host))].map(([name, { id }]) => [name, id]));
  const issuances = config.file.ledger ? await host.ledger().liveIssuances(Date.now()) : [];
  return [...(await service.expiredCaWarnings(host)), ...strandedWarnings(config, caIds, issuances)];
}

/** Warns of CAs that are about to expire, and prunes the ledger. Resolves to false if more is left to prune. */
export async function runHourlyJob(service: Service, host: Host): Promise<boolean> {
  await warnOfExpiry(service, host);
  const settings = service.config.file.ledger;
  if (!settings) return true;
  const [ledger, archive] = [host.ledger(), host.archive()];
  try {
    for (const message of await configWarnings(service, host)) audit({ host }, "config_warning", { message });
    const now = await confirmedTime(host);
    // A certificate in its grace period can be renewed only while the ledger has it.
    const graces = [...service.config.authorities.values()].map(({ renewal }) => (renewal?.graceHours ?? 0) * HOUR);
    const keptFor = Math.max(settings.retention_days * DAY, ...graces);
    const { rows, isComplete } = await ledger.prune(now, now - keptFor, archive);
    audit({ host }, "ledger_pruned", { rows, archived: archive !== undefined, complete: isComplete });
    return isComplete;
  } catch (error) {
    auditError({ host }, error);
    throw error;
  }
}

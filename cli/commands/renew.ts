import { existsSync } from "node:fs";
import { shownPath, UsageError } from "../../node/system/index.ts";
import { byCertificate } from "../client/certificate-source.ts";
import { fileSettings, type RenewingOptions, renewAsAsked } from "../client/renewing-command.ts";
import { Server } from "../client/server.ts";
import { readSavedSettings, savedSettingsPath } from "../client/settings-file.ts";
import { rootsIn } from "../client/trust-roots.ts";
import { Exit } from "../system/exit.ts";

type RenewOptions = Omit<RenewingOptions, "key"> & { readonly key?: string; readonly ra?: string };

export async function run(flags: RenewOptions): Promise<number> {
  if (!existsSync(flags.cert))
    throw new UsageError(
      `There is no ${shownPath(flags.cert)}. \`kedge enrol\` or \`kedge request\` gets a first certificate`,
    );
  const saved = readSavedSettings(flags.cert) ?? {};
  const { url = saved.url, key = saved.key_file, ra = saved.ra ?? "default", caFile = saved.ca_file } = flags;
  if (!url || !key)
    throw new UsageError(
      `Give --url and --key. They are not in ${shownPath(savedSettingsPath(flags.cert))}, where \`kedge enrol\` and \`kedge request\` save them`,
    );
  // The saved headers may hold a secret, so they go only to the saved server.
  const headerFile = flags.headerFile ?? (url === saved.url ? saved.header_file : undefined);
  const furtherRoots = saved.root_file && !caFile ? rootsIn(saved.root_file) : [];
  const server = new Server({ url, caFile, headerFile, furtherRoots }, false);
  const options = { ...flags, key };
  await renewAsAsked({ ...fileSettings(options), server, authority: ra, source: byCertificate(server, ra) }, options);
  return Exit.pass;
}

import { UsageError, writeAtomically } from "../../node/system/index.ts";
import {
  type CsrContents,
  defaultSubject,
  type NameSpec,
  parseName,
  parseSubject,
  parseUserInput,
} from "../../src/analysis/advice/index.ts";
import { messageOf } from "../../src/base/index.ts";
import { Problems, read } from "../../src/validator-api/index.ts";
import { extKeyUsageList } from "../../src/validators/index.ts";
import { byCredentials } from "../client/certificate-source.ts";
import type { CertificateStatus } from "../client/certificate-status.ts";
import { replaceableText } from "../client/key-and-certificate-files.ts";
import { fileSettings, type RenewingOptions, renewAsAsked } from "../client/renewing-command.ts";
import { Server } from "../client/server.ts";
import { savedSettingsFile } from "../client/settings-file.ts";
import { Exit } from "../system/exit.ts";
import { printWarning } from "../system/terminal.ts";

interface RequestOptions extends RenewingOptions {
  readonly ra: string;
  readonly subject?: string;
  readonly usage?: string[];
  readonly validHours?: number;
}

function contentsOf(names: readonly string[], { subject, usage = [] }: RequestOptions): CsrContents {
  const san: NameSpec[] = names.map((name) => parseUserInput(parseName, name));
  if (san.length === 0 && !subject) throw new UsageError("Give at least one name, or --subject");
  const problems = new Problems();
  const extKeyUsage = read(extKeyUsageList, usage, ["--usage"], problems);
  problems.throwIfAny();
  return {
    subject: subject === undefined ? defaultSubject(san) : parseUserInput(parseSubject, subject),
    san,
    keyUsage: [],
    extKeyUsage,
    isCa: false,
  };
}

/** The certificate is good without these settings, so a folder that cannot be written is no failure. */
async function saveSettings({ renewed }: CertificateStatus, server: Server, options: RequestOptions): Promise<void> {
  const { ra, key, cert, caFile, headerFile } = options;
  const file = savedSettingsFile(cert, {
    url: server.url,
    ra,
    key_file: key,
    ca_file: caFile,
    header_file: headerFile,
  });
  try {
    if (replaceableText(file.path, "the settings") !== file.content) await writeAtomically([file]);
  } catch (error) {
    if (renewed) printWarning(`${messageOf(error)}. So \`kedge renew\` would need --url and --key`);
  }
}

export async function run(names: string[], options: RequestOptions): Promise<number> {
  const { ra: authority, validHours } = options;
  const server = new Server(options);
  const source = byCredentials(server, authority, contentsOf(names, options), validHours);
  const onCurrent = (status: CertificateStatus): Promise<void> => saveSettings(status, server, options);
  await renewAsAsked({ ...fileSettings(options), server, authority, source, validHours, onCurrent }, options);
  return Exit.pass;
}

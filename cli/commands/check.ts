import { inFile, readCsrFile } from "../../node/system/index.ts";
import { printable } from "../../src/base/index.ts";
import { assertCurrent } from "../../src/issue/index.ts";
import { formatReport, type Report } from "../../src/validator-api/index.ts";
import { chainsOf, issuerIn, printMissingChains } from "../project/ca.ts";
import { type CallerOptions, contextOf, unknownUserWarning } from "../project/caller.ts";
import { csrForName, nameInPlaceOfFile } from "../project/name-csr.ts";
import { type CommonOptions, loadProject, pickAuthority, printConfigWarnings } from "../project/project.ts";
import { exitFor } from "../system/exit.ts";
import { paint, print, printJson, printWarning } from "../system/terminal.ts";

export async function run(
  files: string[],
  options: CommonOptions & CallerOptions & { ra?: string; validHours?: number },
): Promise<number> {
  const project = await loadProject(options.config);
  printConfigWarnings(project);
  const authority = pickAuthority(project.config, options.ra);
  const chains = await chainsOf(project, [authority]);
  const context = {
    ...contextOf(options, authority),
    issuer: issuerIn(chains, authority),
    valid_hours: options.validHours,
    locate: project.plugins.locate,
  };
  const unknown = options.user !== undefined && unknownUserWarning(authority, options.user);
  if (unknown) printWarning(unknown);
  printMissingChains(chains);
  // The Worker signs nothing under a CA that has expired, so nothing may pass here.
  for (const chain of chains.found.values()) await inFile(project.path, () => assertCurrent(chain, Date.now()));
  const verdicts: Report["verdict"][] = [];
  for (const file of files) {
    const name = nameInPlaceOfFile(file);
    if (name)
      printWarning(`There is no file ${file}, so a CSR for that name is checked, as \`kedge request\` would make it`);
    const { report } = await authority.policy.check(await (name ? csrForName(name) : readCsrFile(file)), context);
    verdicts.push(report.verdict);
    if (options.json) printJson(files.length > 1 ? { file, ...report } : report);
    else
      print(
        files.length > 1 ? `${printable(file)}\n${formatReport(report, paint)}` : formatReport(report, paint).trimEnd(),
      );
  }
  if (!options.json && verdicts.includes("incomplete"))
    print("", "Give --user (with any --group and --claim) and --ip to decide the rest.");
  return exitFor(verdicts);
}

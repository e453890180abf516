import { printable } from "../../src/base/index.ts";
import { formatReport, type Report } from "../../src/kit/index.ts";
import { type CallerOptions, contextOf } from "../project/caller.ts";
import {
  type CommonOptions,
  issuerIfAtHand,
  loadProject,
  pickAuthority,
  printConfigWarnings,
} from "../project/project.ts";
import { exitFor } from "../system/exit.ts";
import { readCsrFile } from "../system/files.ts";
import { paint, print, printJson } from "../system/terminal.ts";

export async function run(files: string[], options: CommonOptions & CallerOptions & { ra?: string }): Promise<number> {
  const project = await loadProject(options.config);
  printConfigWarnings(project);
  const authority = pickAuthority(project.config, options.ra);
  const context = { ...contextOf(options, authority), issuer: issuerIfAtHand(project, authority.ca) };
  const verdicts: Report["verdict"][] = [];
  for (const file of files) {
    const { report } = await authority.policy.check(await readCsrFile(file), context);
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

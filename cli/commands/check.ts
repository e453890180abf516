import { formatReport, printable, type Report } from "../../src/internal.ts";
import { type CallerOptions, contextOf } from "../caller.ts";
import { exitFor } from "../exit.ts";
import { readRequestFile } from "../files.ts";
import { type CommonOptions, issuerIfAtHand, loadProject, pickAuthority, printConfigWarnings } from "../project.ts";
import { paint, print, printJson } from "../terminal.ts";

export async function run(files: string[], options: CommonOptions & CallerOptions & { ra?: string }): Promise<number> {
  const project = await loadProject(options.config);
  printConfigWarnings(project);
  const authority = pickAuthority(project.config, options.ra);
  const context = { ...contextOf(options, authority), issuer: issuerIfAtHand(project, authority.ca) };
  const verdicts: Report["verdict"][] = [];
  for (const file of files) {
    const { report } = await authority.policy.check(await readRequestFile(file), context);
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

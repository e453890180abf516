import { UsageError } from "../../node/system/index.ts";
import { LINT_CODES, type LintWarning, lintConfig } from "../../src/analysis/lint/index.ts";
import { countOf, printable, spellingHint } from "../../src/base/index.ts";
import { chainsOf, printMissingChains } from "../project/ca.ts";
import { type CommonOptions, loadProject } from "../project/project.ts";
import { Exit } from "../system/exit.ts";
import { indent, paint, print, printJson } from "../system/terminal.ts";

function describe({ code, path, message, fix, replacement, differences = [] }: LintWarning): string {
  const lines = [`${printable(message)} ${paint("quiet", `[${code}]`)}`, `${paint("quiet", "Fix:")} ${printable(fix)}`];
  if (replacement) {
    lines.push(
      indent(`"whitelist_names": ${JSON.stringify(replacement.whitelist_names, null, 2)}`),
      paint("quiet", "How that differs:"),
    );
    lines.push(...differences.map((difference) => `  - ${printable(difference)}`));
  }
  return `${paint("warning", printable(path))}\n${indent(lines.join("\n"))}\n`;
}

export async function run(options: CommonOptions & { ignore?: string[] }): Promise<number> {
  const ignored = options.ignore ?? [];
  const unknown = ignored.find((code) => !(LINT_CODES as readonly string[]).includes(code));
  if (unknown !== undefined)
    throw new UsageError(`"${unknown}" is not a lint code. ${spellingHint(unknown, LINT_CODES)}`);
  const project = await loadProject(options.config);
  const chains = await chainsOf(project);
  printMissingChains(chains);
  const warnings = (await lintConfig(project.config, chains.found)).filter(({ code }) => !ignored.includes(code));
  if (options.json) printJson({ warnings });
  else
    print(
      ...warnings.map(describe),
      warnings.length > 0 ? paint("warning", countOf(warnings.length, "warning")) : paint("pass", "No warnings."),
    );
  return warnings.length > 0 ? Exit.fail : Exit.pass;
}

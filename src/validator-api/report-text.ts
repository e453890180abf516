import { printable } from "../base/index.ts";
import type { Finding, Report, ValidatorResult } from "./report.ts";

export type Tone = "pass" | "fail" | "deferred" | "warning" | "quiet";
export type Paint = (tone: Tone, text: string) => string;

const HEADLINES: Readonly<Record<Report["verdict"], [Tone, string]>> = {
  pass: ["pass", "Passed: this CSR would be signed."],
  fail: ["fail", "Refused: this CSR will not be signed."],
  incomplete: ["deferred", "Incomplete: nothing failed, but some checks were deferred."],
};
const MARK_WIDTH = "deferred".length;
const INDENT = " ".repeat(MARK_WIDTH + 4);

function findingLines({ code, field, message, fix }: Finding, paint: Paint): string[] {
  const line = `${field ? `${printable(field)}: ` : ""}${printable(message)} ${paint("quiet", `[${printable(code)}]`)}`;
  return fix ? [line, `  ${paint("quiet", "Fix:")} ${printable(fix)}`] : [line];
}

/** Lists each validator that has the `wanted` status, with its findings below it. */
export function failureLines(
  results: readonly ValidatorResult[],
  paint: Paint,
  wanted: ValidatorResult["status"] = "fail",
): string[] {
  return results
    .filter(({ status }) => status === wanted)
    .flatMap(({ validator, findings }) => [
      printable(validator),
      ...findings.flatMap((finding) => findingLines(finding, paint)).map((line) => `  ${line}`),
    ]);
}

/** Formats a report as text for people, with the failures first. */
export function formatReport(report: Report, paint: Paint = (_, text) => text): string {
  const lines = [paint(...HEADLINES[report.verdict]), ""];
  const mark = (tone: Tone): string => `  ${paint(tone, tone.padEnd(MARK_WIDTH))}  `;
  for (const tone of ["fail", "deferred", "pass"] as const) {
    for (const { validator, findings } of report.results.filter(({ status }) => status === tone)) {
      lines.push(mark(tone) + printable(validator));
      for (const finding of findings) lines.push(...findingLines(finding, paint).map((line) => `${INDENT}  ${line}`));
    }
  }
  for (const warning of report.warnings) {
    lines.push(...findingLines(warning, paint).map((line, index) => (index === 0 ? mark("warning") : INDENT) + line));
  }
  return `${lines.join("\n")}\n`;
}

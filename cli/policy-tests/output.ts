import { listOf, printable } from "../../src/base/index.ts";
import { failedValidators, failureLines, type Paint } from "../../src/validator-api/index.ts";
import { indent } from "../system/terminal.ts";
import { certificateLines } from "./expectation.ts";
import type { CaseResult, TestRun } from "./run.ts";
import type { Expectation } from "./schema.ts";

function inWords(expectation: Expectation): string {
  if (typeof expectation === "string") return expectation === "pass" ? "signed" : "refused";
  if ("certificate" in expectation)
    return printable(["signed", ...certificateLines(expectation.certificate)].join("; "));
  const { fail, codes } = expectation;
  return printable(
    `refused${fail ? ` by ${listOf(fail, "and", 20)}` : ""}${codes ? ` with ${listOf(codes, "and", 20)}` : ""}`,
  );
}

function mismatch({ expected, actual, report, certificate, problem }: CaseResult, paint: Paint): string[] {
  if (problem) return [printable(problem)];
  return [
    `expected: ${inWords(expected)}`,
    `actual:   ${inWords(certificate ? { certificate } : actual)}`,
    ...failureLines(report?.results ?? [], paint),
    ...(report && failedValidators(report).includes("parse")
      ? ['To expect this of a file, write {"fail": ["parse"]}']
      : []),
  ];
}

function coverageLines({ coverage }: TestRun, paint: Paint): string[] {
  if (coverage.length === 0) return [];
  const gaps = coverage.flatMap(({ ra, never_refused, never_matched }) => [
    ...never_refused.map((validator) => `${ra}: ${validator} never refused`),
    ...never_matched.map(({ validator, pattern }) => `${ra}: ${validator} never matched ${pattern}`),
  ]);
  if (gaps.length === 0) return ["Coverage: every validator refused something, and every pattern matched."];
  return [paint("warning", "Coverage has gaps:"), ...gaps.map((gap) => `  ${printable(gap)}`)];
}

export function formatRun(run: TestRun, paint: Paint): string[] {
  return [
    ...run.cases.flatMap((result) =>
      result.ok
        ? `  ${paint("pass", "ok  ")}  ${printable(result.name)}`
        : [`  ${paint("fail", "FAIL")}  ${printable(result.name)}`, indent(mismatch(result, paint).join("\n"), 10)],
    ),
    "",
    paint(run.failed > 0 ? "fail" : "pass", `${run.passed} passed, ${run.failed} failed`),
    ...coverageLines(run, paint),
  ];
}

function xml(text: string): string {
  return printable(text)
    .replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`)
    .replace(/[\ufffe\uffff]/g, "\ufffd");
}

export function formatJunit({ cases, failed }: TestRun): string {
  const elements = cases.map((result) => {
    const opening = `    <testcase classname="${xml(result.ra)}" name="${xml(result.name)}"`;
    if (result.ok) return `${opening}/>`;
    const message = result.problem ?? `expected to be ${inWords(result.expected)}, but was ${inWords(result.actual)}`;
    const details = mismatch(result, (_, text) => text)
      .map(xml)
      .join("\n");
    return `${opening}>\n      <failure message="${xml(message)}">${details}</failure>\n    </testcase>`;
  });
  const counts = `tests="${cases.length}" failures="${failed}"`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites ${counts}>`,
    `  <testsuite name="kedge" ${counts}>`,
    ...elements,
    "  </testsuite>",
    "</testsuites>",
    "",
  ].join("\n");
}

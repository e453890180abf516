import { Coverage, type CoverageGaps } from "../../src/analysis/advice/index.ts";
import { failedValidators, type Report, type ValidatorResult } from "../../src/validator-api/index.ts";
import { BUILT_IN } from "../../src/validators/index.ts";
import { connectionFrom } from "../project/caller.ts";
import { loadProject, type Project } from "../project/project.ts";
import { type CaseSelection, loadCases, type TestCase } from "./cases.ts";
import { describeCertificate, meets } from "./expectation.ts";
import type { Expectation, ExpectedCertificate } from "./schema.ts";
import { startTestWorker } from "./test-worker.ts";

export interface CaseResult {
  readonly name: string;
  readonly ra: string;
  readonly ok: boolean;
  readonly expected: Expectation;
  readonly actual: "pass" | { readonly fail: string[] };
  /** Absent where a certificate was issued. */
  readonly report: Report | undefined;
  /** Present where the case expects something of its certificate, and one was issued. */
  readonly certificate?: ExpectedCertificate;
  /** Why `--strict` fails the case, whatever its verdict. */
  readonly problem?: string;
}

export interface TestRun {
  readonly passed: number;
  readonly failed: number;
  readonly cases: readonly CaseResult[];
  readonly coverage: readonly (CoverageGaps & { readonly ra: string })[];
}

function hasCrashed({ findings }: ValidatorResult): boolean {
  return findings.some(({ code }) => code === "validator_error");
}

/** The Worker tells no caller where a plugin crashed, so that validator is run again here. */
async function withCrashPlaces(
  report: Report,
  { authority, csr, caller, ip }: TestCase,
  { plugins }: Project,
): Promise<Report> {
  if (!report.results.some(hasCrashed)) return report;
  const here = await authority.policy.check(csr, { caller, connection: connectionFrom(ip), locate: plugins.locate });
  const crashes = here.report.results.filter(hasCrashed);
  const located = (result: ValidatorResult): ValidatorResult =>
    (hasCrashed(result) && crashes.find(({ validator }) => validator === result.validator)) || result;
  return { ...report, results: report.results.map(located) };
}

function gapsOf(coverage: ReadonlyMap<string, Coverage>): TestRun["coverage"] {
  return [...coverage].map(([ra, { gaps }]) => ({ ra, ...gaps }));
}

/** `onFiles` is called with each file that the run depends on, as soon as it is known. */
export async function runPolicyTests(
  configPath: string,
  testsPath: string,
  selection: CaseSelection,
  onFiles: (files: readonly string[]) => void,
): Promise<TestRun> {
  const project = await loadProject(configPath);
  onFiles(project.plugins.files);
  const cases = await loadCases(
    testsPath,
    project.config,
    [...Object.keys(BUILT_IN), ...project.plugins.origins.keys()],
    selection,
  );
  onFiles(cases.flatMap(({ file }) => file ?? []));
  const coverage = new Map([...project.config.authorities].map(([name, { policy }]) => [name, new Coverage(policy)]));
  const results: CaseResult[] = [];
  const worker = await startTestWorker(project, cases);
  try {
    for (const testCase of cases) {
      const { name, authority, csr, caller, ip, expect, problem } = testCase;
      const answer = await worker.submit(testCase);
      const report = "report" in answer ? await withCrashPlaces(answer.report, testCase, project) : undefined;
      const certificate =
        "pem" in answer && typeof expect === "object" && "certificate" in expect && describeCertificate(answer.pem);
      await coverage.get(authority.name)?.record(csr, report, { caller, connection: connectionFrom(ip) });
      const actual = report ? { fail: failedValidators(report) } : "pass";
      results.push({
        name,
        ra: authority.name,
        ok: !problem && meets(expect, answer),
        expected: expect,
        actual,
        report,
        ...(problem && { problem }),
        ...(certificate && { certificate }),
      });
    }
  } finally {
    await worker.dispose();
  }
  const passed = results.filter(({ ok }) => ok).length;
  return {
    passed,
    failed: results.length - passed,
    cases: results,
    // The gaps that a few cases leave say nothing about the whole file.
    coverage: selection.filter === undefined ? gapsOf(coverage) : [],
  };
}

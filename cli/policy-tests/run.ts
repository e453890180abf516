import { Coverage, type Gaps } from "../../src/analysis/advice/index.ts";
import { failedValidators, type Report } from "../../src/kit/index.ts";
import { BUILT_IN } from "../../src/validators/index.ts";
import { connectionFrom } from "../project/caller.ts";
import { loadProject } from "../project/project.ts";
import { loadCases } from "./cases.ts";
import type { Expectation } from "./schema.ts";
import { startTestWorker } from "./test-worker.ts";

export interface CaseResult {
  readonly name: string;
  readonly ra: string;
  readonly ok: boolean;
  readonly expected: Expectation;
  readonly actual: Exclude<Expectation, "fail">;
  /** Absent where a certificate was issued. */
  readonly report: Report | undefined;
}

export interface TestRun {
  readonly passed: number;
  readonly failed: number;
  readonly cases: readonly CaseResult[];
  readonly coverage: readonly (Gaps & { readonly ra: string })[];
}

/** A validator that crashed has failed, but not for the reason that a test means. */
function meets(expected: Expectation, report: Report | undefined): boolean {
  if (expected === "pass" || !report) return expected === "pass" && !report;
  const refusers = report.results
    .filter(({ status, findings }) => status === "fail" && !findings.some(({ code }) => code === "validator_error"))
    .map(({ validator }) => validator);
  return expected === "fail" ? refusers.length > 0 : expected.fail.every((name) => refusers.includes(name));
}

/** `onFiles` hears of each file that the run depends on, as soon as it is known. */
export async function runPolicyTests(
  configPath: string,
  testsPath: string,
  onFiles: (files: readonly string[]) => void,
): Promise<TestRun> {
  const project = await loadProject(configPath);
  onFiles(project.plugins.files);
  const cases = await loadCases(testsPath, project.config, [
    ...Object.keys(BUILT_IN),
    ...project.plugins.origins.keys(),
  ]);
  onFiles(cases.flatMap(({ file }) => file ?? []));
  const coverage = new Map([...project.config.authorities].map(([name, { policy }]) => [name, new Coverage(policy)]));
  const results: CaseResult[] = [];
  const worker = await startTestWorker(project, cases);
  try {
    for (const testCase of cases) {
      const { name, authority, csr, caller, ip, expect } = testCase;
      const report = await worker.submit(testCase);
      await coverage.get(authority.name)?.record(csr, report, { caller, connection: connectionFrom(ip) });
      const actual = report ? { fail: failedValidators(report) } : "pass";
      results.push({ name, ra: authority.name, ok: meets(expect, report), expected: expect, actual, report });
    }
  } finally {
    await worker.dispose();
  }
  const passed = results.filter(({ ok }) => ok).length;
  return {
    passed,
    failed: results.length - passed,
    cases: results,
    coverage: [...coverage].map(([ra, { gaps }]) => ({ ra, ...gaps })),
  };
}

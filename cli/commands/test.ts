import { once } from "node:events";
import { dirname, join, resolve } from "node:path";
import { writeAtomically } from "../../node/system/index.ts";
import type { CaseSelection } from "../policy-tests/cases.ts";
import { formatJunit, formatRun } from "../policy-tests/output.ts";
import { runPolicyTests } from "../policy-tests/run.ts";
import type { CommonOptions } from "../project/project.ts";
import { Exit } from "../system/exit.ts";
import { stopSignal } from "../system/stop-signal.ts";
import { paint, print, printError, printJson } from "../system/terminal.ts";
import { Watcher } from "../system/watcher.ts";

interface TestOptions extends CommonOptions, CaseSelection {
  readonly watch?: boolean;
  readonly junit?: string;
}

async function runOnce(path: string, options: TestOptions, watcher?: Watcher): Promise<number> {
  const result = await runPolicyTests(options.config, path, options, (files) => watcher?.add(files));
  if (options.junit) await writeAtomically([{ path: options.junit, content: formatJunit(result) }]);
  if (options.json) printJson(result);
  else print(...formatRun(result, paint));
  return result.failed > 0 ? Exit.fail : Exit.pass;
}

export async function run(file: string | undefined, options: TestOptions): Promise<number> {
  const path = resolve(file ?? join(dirname(options.config), "policy.test.json"));
  if (!options.watch) return await runOnce(path, options);
  const stopped = once(stopSignal(), "abort");
  const runAndWait = async (): Promise<void> => {
    await runOnce(path, options, watcher).catch(printError);
    if (!options.json) print("", paint("quiet", "Watching for changes."));
  };
  const watcher = new Watcher(runAndWait);
  watcher.add([path, resolve(options.config)]);
  await runAndWait();
  await stopped;
  await watcher.close();
  return Exit.pass;
}

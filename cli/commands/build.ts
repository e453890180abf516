import { existsSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import { inFile, shownPath, writeAtomically } from "../../node/system/index.ts";
import { bundleWorker, writeBuild } from "../bundle/bundle.ts";
import { loadSigners, separateForWorker } from "../bundle/worker-cas.ts";
import { type CommonOptions, loadProject, type Project, printConfigWarnings, stateFolder } from "../project/project.ts";
import { localSecrets } from "../secrets/development.ts";
import type { SeparatedConfig } from "../secrets/slots.ts";
import { Exit } from "../system/exit.ts";
import { print } from "../system/terminal.ts";

const DEV_VARS_MARK = "# Written by `kedge build` for `wrangler dev`. Remove this line to keep your own edits.\n";

/** Writes .dev.vars, from which `wrangler dev` takes its secrets. A file that the user wrote is left alone. */
async function writeDevVars(project: Project, separated: SeparatedConfig, state: string): Promise<void> {
  const path = resolve(".dev.vars");
  const existing = existsSync(path) ? readFileSync(path, "utf8") : DEV_VARS_MARK;
  if (!existing.startsWith(DEV_VARS_MARK)) return;
  const { values } = await localSecrets(separated.slots, state);
  await loadSigners(project, separated, values);
  // The dotenv format has no escapes, so use a kind of quote that the value does not contain.
  const quoted = (value: string): string =>
    ["'", "`", '"'].filter((quote) => !value.includes(quote)).map((quote) => quote + value + quote)[0] ?? value;
  const content =
    DEV_VARS_MARK +
    Object.entries(values)
      .map(([name, value]) => `${name}=${quoted(value)}\n`)
      .join("");
  if (content !== existing) await writeAtomically([{ path, content, mode: 0o600 }]);
}

export async function run(options: CommonOptions & { out: string }): Promise<number> {
  const project = await loadProject(options.config);
  printConfigWarnings(project);
  const separated = await separateForWorker(project);
  if (process.env.WRANGLER_COMMAND === "dev")
    await inFile(project.path, () => writeDevVars(project, separated, stateFolder(options)));
  await writeBuild(options.out, await bundleWorker(project, separated.config));
  const names = [...new Set(separated.slots.map(({ name }) => name))];
  print(`Built ${shownPath(resolve(options.out, "worker.js"))}. It needs these secrets: ${names.join(", ")}`);
  return Exit.pass;
}

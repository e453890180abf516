import { existsSync } from "node:fs";
import { constants, setPriority } from "node:os";
import { ArchiveFolder, backUpLedger, ledgerFiles } from "../../node/ledger/index.ts";
import { shownPath, UsageError } from "../../node/system/index.ts";
import { countOf } from "../../src/base/index.ts";
import { type CommonOptions, stateFolder } from "../project/project.ts";
import { Exit } from "../system/exit.ts";
import { print, printWarning } from "../system/terminal.ts";

export async function run(file: string, options: CommonOptions & { readonly state?: string }): Promise<number> {
  const state = stateFolder(options);
  const [served, fromDev] = ledgerFiles(state);
  if (!served)
    throw new UsageError(`There is no ledger in ${shownPath(state)}. Give the server's state folder with --state`);
  try {
    setPriority(constants.priority.PRIORITY_BELOW_NORMAL);
  } catch {
    // The priority is lower already, so signing has the processor first anyway.
  }
  const rows = await backUpLedger(served, file);
  if (fromDev)
    printWarning(`The folder also has a ledger of \`kedge dev\`, which is not in the backup: ${shownPath(fromDev)}`);
  print(`Backed up ${countOf(rows, "decision")} from ${shownPath(served)} to ${shownPath(file)}.`);
  const { root } = new ArchiveFolder(state);
  if (existsSync(root))
    print(`Pruned decisions are in ${shownPath(root)}. Copy that folder too, if you want to keep them.`);
  return Exit.pass;
}

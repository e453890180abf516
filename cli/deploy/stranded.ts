// Asks the deployed ledger whether the new config has lost track of any live certificate.

import { issuanceOf, liveIssuancesStatement } from "../../server/ledger/sqlite/index.ts";
import { strandedWarnings } from "../../server/pipeline/index.ts";
import { idOfCa } from "../../src/issue/index.ts";
import { LEDGER_BINDING } from "../../worker/tools/index.ts";
import { chainsOf } from "../project/ca.ts";
import type { Project } from "../project/project.ts";
import { printWarning } from "../system/terminal.ts";
import type { Wrangler } from "./wrangler.ts";

export async function warnOfStrandedCertificates(project: Project, wrangler: Wrangler): Promise<void> {
  const command = [
    "d1",
    "execute",
    LEDGER_BINDING,
    "--remote",
    "--json",
    "--command",
    liveIssuancesStatement(Date.now()),
  ];
  const [{ results }] = (await wrangler.list(command)) as [{ results: Parameters<typeof issuanceOf>[0][] }];
  const { found } = await chainsOf(
    project,
    [...project.config.cas.values()].map((ca) => ({ ca })),
  );
  const caIds = new Map<string, string>();
  for (const [name, [certificate]] of found) caIds.set(name, await idOfCa(certificate));
  for (const warning of strandedWarnings(project.config, caIds, results.map(issuanceOf))) printWarning(warning);
}

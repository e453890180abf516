// Whoever can get a certificate for the server's own name can pose as the CA, and so collect secrets and tokens.

import { whoCan } from "../../src/analysis/access/index.ts";
import { parseName } from "../../src/analysis/advice/index.ts";
import { listOf, messageOf } from "../../src/base/index.ts";
import { type Ca, type CaChain, readCaChain } from "../../src/issue/index.ts";
import type { Project } from "../project/project.ts";

export async function ownNameWarnings(
  { config, plugins }: Project,
  cas: ReadonlyMap<string, Ca>,
  names: readonly string[],
): Promise<string[]> {
  const chains = new Map<string, CaChain>();
  for (const [name, { pem }] of cas) chains.set(name, await readCaChain(pem));
  const warnings: string[] = [];
  for (const name of names) {
    try {
      const { grants, indirect } = await whoCan({ config, chains, code: plugins.code }, parseName(name));
      const all = [...grants, ...indirect];
      const callers = new Set(
        all.map(({ user, method }) => (user === undefined ? `callers of the method ${method}` : `the user ${user}`)),
      );
      const isCertain = all.some(({ caveat, unless }) => !caveat && !unless);
      if (all.length > 0)
        warnings.push(
          `A certificate for this server's own name, ${name}, ${isCertain ? "can" : "can perhaps"} be had by ${listOf([...callers], "and", 3)}, who could then pose as the CA. Put the name in blacklist_names, and check with \`kedge who-can ${name}\``,
        );
    } catch (error) {
      warnings.push(`Whether a caller can get this server's own name, ${name}, is undecided: ${messageOf(error)}`);
    }
  }
  return warnings;
}

import { UsageError } from "../../node/system/index.ts";
import { type Grant, whoCan } from "../../src/analysis/access/index.ts";
import { type Instance, parseName, parseTyped } from "../../src/analysis/advice/index.ts";
import { LimitError, listOf, printable } from "../../src/base/index.ts";
import { isHostName, normalizeHost } from "../../src/names/index.ts";
import { printMissingChains, survey } from "../project/ca.ts";
import { type CommonOptions, loadProject, pickAuthority } from "../project/project.ts";
import { Exit, Failure } from "../system/exit.ts";
import { print, printJson, table } from "../system/terminal.ts";

function rowOf({ authority, user, method, condition, sources, unless, via }: Grant): string[] {
  const notes = [via && `through ${via}`, unless && `unless ${listOf(unless, "or")} refuses`].filter(Boolean);
  return [
    authority,
    user === undefined ? `tokens of ${method}: ${condition}` : `user ${user}`,
    sources ? listOf(sources, "or") : "anywhere",
    notes.join(", "),
  ];
}

export async function run(text: string, options: CommonOptions & { ra?: string }): Promise<number> {
  const name: Instance = /^cn:/i.test(text)
    ? { type: "cn", value: text.slice("cn:".length) }
    : parseTyped(parseName, text);
  if (name.type === "dns" && !isHostName(normalizeHost(name.value))) {
    throw new UsageError(`"${text}" is not one host name. For a CN that is other text, write cn:${text}`);
  }
  const project = await loadProject(options.config);
  const only = options.ra === undefined ? undefined : pickAuthority(project.config, options.ra).name;
  const surveyed = await survey(project);
  printMissingChains(surveyed.cas);
  const found = await whoCan(surveyed, name, only).catch((error: unknown) => {
    throw error instanceof LimitError
      ? new Failure("The patterns and callers have too many combinations to try")
      : error;
  });
  const rows = [...found.grants, ...found.indirect].map(rowOf);
  if (options.json) printJson(found);
  else if (rows.length === 0) print(`Nobody can get ${printable(text)}.`);
  else print(table(["AUTHORITY", "WHO", "FROM", ""], rows).join("\n"));
  return Exit.pass;
}

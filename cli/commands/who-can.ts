import { UsageError } from "../../node/system/index.ts";
import { type AnalysisInput, rightsOfUser, whoCan } from "../../src/analysis/access/index.ts";
import { parseName, parseUserInput, type SampleName } from "../../src/analysis/advice/index.ts";
import { LimitError, printable } from "../../src/base/index.ts";
import { isHostName, normalizeHost } from "../../src/names/index.ts";
import { grantsAsText, rightsAsText } from "../output/grants.ts";
import { printMissingChains, survey } from "../project/ca.ts";
import { type CommonOptions, loadProject, pickAuthority } from "../project/project.ts";
import { Exit, Failure } from "../system/exit.ts";
import { print, printJson } from "../system/terminal.ts";

interface WhoCanOptions extends CommonOptions {
  readonly ra?: string;
  readonly user?: string;
}

function parseWantedName(text: string): SampleName {
  if (/^cn:/i.test(text)) return { type: "cn", value: text.slice("cn:".length) };
  const name = parseUserInput(parseName, text);
  if (name.type === "dns" && !isHostName(normalizeHost(name.value)))
    throw new UsageError(`"${text}" is not one host name. For a CN that is other text, write cn:${text}`);
  return name;
}

async function printGrants(surveyed: AnalysisInput, text: string, { ra, json }: WhoCanOptions): Promise<void> {
  const found = await whoCan(surveyed, parseWantedName(text), ra);
  const all = [...found.grants, ...found.indirect];
  if (json) printJson(found);
  else print(all.length > 0 ? grantsAsText(all) : `Nobody can get ${printable(text)}.`);
}

async function printRights(surveyed: AnalysisInput, user: string, { ra, json }: WhoCanOptions): Promise<void> {
  const callers = await rightsOfUser(surveyed, user, ra);
  if (json) printJson({ callers });
  else
    print(callers.map(rightsAsText).join("\n").trimEnd() || `No authority accepts a caller named ${printable(user)}.`);
}

export async function run(name: string | undefined, flags: WhoCanOptions): Promise<number> {
  const { user, ra } = flags;
  if ((name === undefined) === (user === undefined))
    throw new UsageError("Give either a name, to see who can get it, or --user, to see what that caller can get");
  const project = await loadProject(flags.config);
  const options = ra === undefined ? flags : { ...flags, ra: pickAuthority(project.config, ra).name };
  const surveyed = await survey(project);
  printMissingChains(surveyed.cas);
  try {
    await (user === undefined ? printGrants(surveyed, name as string, options) : printRights(surveyed, user, options));
  } catch (error) {
    throw error instanceof LimitError ? new Failure("The required claims have too many combinations to try") : error;
  }
  return Exit.pass;
}

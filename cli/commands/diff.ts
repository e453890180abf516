import { comparePolicies } from "../../src/analysis/access/index.ts";
import { countOf, escapedJson, listOf } from "../../src/base/index.ts";
import { classify, describeChange, KINDS, type Kind } from "../ledger/changes.ts";
import { type OnSkip, type Replayed, replayLedger } from "../ledger/replay.ts";
import { replayFolder } from "../ledger/replay-folder.ts";
import { type LedgerOptions, NoLedger, openLedger } from "../ledger/source.ts";
import { codeBlock, diffAsMarkdown, diffAsText } from "../output/policy-diff.ts";
import { printMissingChains, survey } from "../project/ca.ts";
import type { CallerOptions } from "../project/caller.ts";
import { loadProjectOrRevision } from "../project/git-project.ts";
import { type CommonOptions, type Project, pickAuthority, pickAuthorityName } from "../project/project.ts";
import { Exit } from "../system/exit.ts";
import { Progress } from "../system/progress.ts";
import { drained, print, printWarning } from "../system/terminal.ts";

interface DiffOptions extends CommonOptions, LedgerOptions, CallerOptions {
  readonly ra?: string;
  readonly csrs?: string;
  readonly replay: boolean;
  readonly format: "text" | "markdown";
  readonly failOnWidening?: boolean;
}

type Summary = Record<Kind | "replayed" | "skipped", number>;

/** Returns undefined if there is no local ledger, and the flags named nothing else to replay. */
async function replaysFor(
  old: Project,
  next: Project,
  options: DiffOptions,
  onSkip: OnSkip,
): Promise<AsyncIterable<Replayed> | Replayed[] | undefined> {
  const { ra, csrs } = options;
  if (ra !== undefined && !old.config.authorities.has(ra)) return [];
  if (csrs) return replayFolder(csrs, old, next, pickAuthority(old.config, ra).name, options, onSkip);
  try {
    return replayLedger(
      await openLedger(options),
      old,
      next,
      ra === undefined ? [...old.config.authorities.keys()] : [ra],
      onSkip,
    );
  } catch (error) {
    if (!(error instanceof NoLedger) || options.state !== undefined) throw error;
    printWarning(`${error.message}. So no renewal was tried. --no-replay compares the policies alone`);
    return undefined;
  }
}

/** Each change is printed as it is found, so that memory does not grow with the ledger. */
async function printReplays(
  replays: AsyncIterable<Replayed> | Replayed[],
  summary: Summary,
  opening: string | undefined,
  format: (text: string) => string,
): Promise<void> {
  const progress = new Progress();
  let separator = opening;
  for await (const replayed of replays) {
    progress.show(`Replayed ${countOf(++summary.replayed, "CSR")}`);
    const change = classify(replayed);
    if (!change) continue;
    summary[change.kind]++;
    progress.clear();
    print(
      opening
        ? separator + escapedJson({ kind: change.kind, ...replayed.about, results: change.why })
        : format(describeChange(replayed, change.kind, change.why)),
    );
    separator = ",";
    await drained();
  }
  progress.clear();
  if (opening) print(`${separator === opening ? opening : ""}],"summary":${escapedJson(summary)}}`);
}

export async function run(oldPath: string, newPath: string, options: DiffOptions): Promise<number> {
  const [old, next] = [await loadProjectOrRevision(oldPath), await loadProjectOrRevision(newPath)];
  const known = [...new Set([old, next].flatMap(({ config }) => [...config.authorities.keys()]))];
  const only = options.ra === undefined ? undefined : pickAuthorityName(known, options.ra);
  const [before, after] = [await survey(old), await survey(next)];
  printMissingChains(after.cas);
  const policy = await comparePolicies(before, after, only);
  const isMarkdown = options.format === "markdown";
  if (!options.json) print((isMarkdown ? diffAsMarkdown : diffAsText)(policy).join("\n"));
  if (isMarkdown && options.replay) print("## Renewals", "");
  const summary: Summary = { replayed: 0, breaks: 0, undecided: 0, now_passes: 0, already_refused: 0, skipped: 0 };
  const onSkip: OnSkip = (what, why, wasIssued) => {
    printWarning(`Skipped ${what}: ${why}`);
    if (wasIssued) summary.skipped++;
  };
  const replays = options.replay ? await replaysFor(old, next, options, onSkip) : [];
  await printReplays(
    replays ?? [],
    summary,
    options.json ? `{"policy":${escapedJson(policy)},\n"changes":[\n` : undefined,
    isMarkdown ? codeBlock : String,
  );
  if (options.replay && replays && !options.json) {
    const counts = (Object.keys(KINDS) as Kind[])
      .filter((kind) => summary[kind] > 0)
      .map((kind) => `${summary[kind].toLocaleString("en")} ${KINDS[kind].label}`);
    const skipped =
      summary.skipped > 0 ? ` ${countOf(summary.skipped, "live certificate")} could not be replayed.` : "";
    print(
      `Replayed ${countOf(summary.replayed, "CSR")}: ${listOf(counts, "and") || "none of them is decided differently"}.${skipped}`,
    );
  }
  const strict = options.failOnWidening ? policy : undefined;
  if (summary.breaks > 0 || strict?.widened.length) return Exit.fail;
  return !replays || summary.undecided + summary.skipped > 0 || strict?.undecided.length ? Exit.incomplete : Exit.pass;
}

import { comparePolicies, type PolicyDiff } from "../../src/analysis/access/index.ts";
import { countOf, escapedJson, listOf, printable } from "../../src/base/index.ts";
import { classify, describeChange, KINDS, type Kind } from "../ledger/changes.ts";
import { type OnSkip, type Replayed, replayLedger } from "../ledger/replay.ts";
import { replayFolder } from "../ledger/replay-folder.ts";
import { type LedgerOptions, NoLedger, openLedger } from "../ledger/source.ts";
import { printMissingChains, survey } from "../project/ca.ts";
import type { CallerOptions } from "../project/caller.ts";
import { type CommonOptions, loadProject, type Project, pickAuthority, pickAuthorityName } from "../project/project.ts";
import { Exit } from "../system/exit.ts";
import { Progress } from "../system/progress.ts";
import { drained, paint, print, printWarning } from "../system/terminal.ts";

interface DiffOptions extends CommonOptions, LedgerOptions, CallerOptions {
  readonly ra?: string;
  readonly csrs?: string;
  readonly replay: boolean;
  readonly failOnWidening?: boolean;
}

type Summary = Record<Kind | "replayed" | "skipped", number>;

const SECTIONS = {
  widened: { tone: "fail", noun: "widening", expect: "pass" },
  narrowed: { tone: "warning", noun: "narrowing", expect: "fail" },
  undecided: { tone: "deferred", noun: "undecided change", expect: undefined },
} as const;

function printPolicyDiff(diff: PolicyDiff): void {
  const sections = Object.entries(SECTIONS).map(([name, section]) => ({
    ...section,
    changes: diff[name as keyof PolicyDiff],
  }));
  for (const { tone, expect, changes } of sections) {
    for (const { authority, message, example } of changes) {
      print(`${paint(tone, `${printable(authority)}:`)} ${printable(message)}`);
      if (example) print(paint("quiet", `  ${escapedJson({ name: message, ...example, expect })}`));
    }
  }
  const counts = sections
    .filter(({ changes }) => changes.length > 0)
    .map(({ noun, changes }) => countOf(changes.length, noun));
  print(counts.length > 0 ? `\nThe policies differ: ${listOf(counts, "and")}.\n` : "The policies allow the same.\n");
}

/** Undefined where there is nothing to replay, and nothing was named. */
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
        : describeChange(replayed, change.kind, change.why),
    );
    separator = ",";
    await drained();
  }
  progress.clear();
  if (opening) print(`${separator === opening ? opening : ""}],"summary":${escapedJson(summary)}}`);
}

export async function run(oldPath: string, newPath: string, options: DiffOptions): Promise<number> {
  const [old, next] = [await loadProject(oldPath), await loadProject(newPath)];
  const known = [...new Set([old, next].flatMap(({ config }) => [...config.authorities.keys()]))];
  const only = options.ra === undefined ? undefined : pickAuthorityName(known, options.ra);
  const [before, after] = [await survey(old), await survey(next)];
  printMissingChains(after.cas);
  const policy = await comparePolicies(before, after, only);
  if (!options.json) printPolicyDiff(policy);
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

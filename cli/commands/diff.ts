import { countOf, inertJson, listOf, printable } from "../../src/base/index.ts";
import { failureLines, type Tone, type ValidatorResult } from "../../src/kit/index.ts";
import { type Replayed, replayFolder, replayLedger } from "../ledger/replay.ts";
import { type LedgerOptions, openLedger } from "../ledger/source.ts";
import type { CallerOptions } from "../project/caller.ts";
import { type CommonOptions, loadProject, pickAuthority } from "../project/project.ts";
import { Exit } from "../system/exit.ts";
import { Progress } from "../system/progress.ts";
import { drained, indent, paint, print, printWarning } from "../system/terminal.ts";

type DiffOptions = CommonOptions & LedgerOptions & CallerOptions & { readonly ra?: string; readonly csrs?: string };

const KINDS = {
  breaks: { tone: "fail", label: "would fail to renew" },
  undecided: { tone: "deferred", label: "cannot be decided" },
  now_passes: { tone: "warning", label: "would now pass" },
  already_refused: { tone: "quiet", label: "already refused by OLD" },
} as const satisfies Record<string, { tone: Tone; label: string }>;

type Kind = keyof typeof KINDS;

/** What changed for one CSR, and the results that say why. */
function classify({ wasIssued, before, after }: Replayed): { kind: Kind; why: ValidatorResult[] } | undefined {
  const failures = ({ results }: Replayed["before"]): ValidatorResult[] =>
    results.filter(({ status }) => status === "fail");
  if (after.verdict === "fail")
    return wasIssued
      ? { kind: before.verdict === "fail" ? "already_refused" : "breaks", why: failures(after) }
      : undefined;
  if (before.verdict === "fail" && !wasIssued && after.verdict === "pass")
    return { kind: "now_passes", why: failures(before) };
  const open = after.results.filter(({ status }) => status === "deferred");
  return open.length > 0 && (wasIssued || before.verdict === "fail") ? { kind: "undecided", why: open } : undefined;
}

function describe({ about }: Replayed, kind: Kind, why: readonly ValidatorResult[]): string {
  const { ra, names, file, serial, caller, not_after, decided_at } = about;
  const source = file ?? `${caller}, ${serial ? `serial ${serial}, expires ${not_after}` : `refused ${decided_at}`}`;
  const reasons = failureLines(why, paint, kind === "undecided" ? "deferred" : "fail");
  const heading = `${paint(KINDS[kind].tone, KINDS[kind].label)}: ${printable(listOf(names, "and", 3))} ${paint("quiet", printable(`(${ra}: ${source})`))}`;
  return `${heading}\n${indent([...(kind === "now_passes" ? ["OLD refuses it for this:"] : []), ...reasons].join("\n"))}\n`;
}

async function replaysFor(oldPath: string, newPath: string, options: DiffOptions): Promise<AsyncGenerator<Replayed>> {
  const [old, next] = [await loadProject(oldPath), await loadProject(newPath)];
  const picked = (): string => pickAuthority(old.config, options.ra).name;
  if (options.csrs)
    return replayFolder(options.csrs, old, next, picked(), options, (file, why) =>
      printWarning(`Skipped ${file}: ${why}`),
    );
  return replayLedger(
    await openLedger(options),
    old,
    next,
    options.ra === undefined ? [...old.config.authorities.keys()] : [picked()],
  );
}

/** Each change is printed as it is found, so that memory does not grow with the ledger. */
export async function run(oldPath: string, newPath: string, options: DiffOptions): Promise<number> {
  const replays = await replaysFor(oldPath, newPath, options);
  const summary = { replayed: 0, breaks: 0, undecided: 0, now_passes: 0, already_refused: 0 };
  const progress = new Progress();
  let changes = 0;
  const opening = '{"changes":[\n';
  for await (const replayed of replays) {
    progress.show(`Replayed ${countOf(++summary.replayed, "CSR")}`);
    const change = classify(replayed);
    if (!change) continue;
    summary[change.kind]++;
    progress.clear();
    if (options.json)
      print(
        (changes++ === 0 ? opening : ",") + inertJson({ kind: change.kind, ...replayed.about, results: change.why }),
      );
    else print(describe(replayed, change.kind, change.why));
    await drained();
  }
  progress.clear();
  const counts = (Object.keys(KINDS) as Kind[])
    .filter((kind) => summary[kind] > 0)
    .map((kind) => `${summary[kind].toLocaleString("en")} ${KINDS[kind].label}`);
  if (options.json) print(`${changes === 0 ? opening : ""}],"summary":${inertJson(summary)}}`);
  else print(`Replayed ${countOf(summary.replayed, "CSR")}: ${listOf(counts, "and") || "no decision changes"}.`);
  return summary.breaks > 0 ? Exit.fail : summary.undecided > 0 ? Exit.incomplete : Exit.pass;
}

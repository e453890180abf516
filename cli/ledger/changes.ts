// Classifies and describes the outcome of replaying one CSR.

import { listOf, printable } from "../../src/base/index.ts";
import { failedValidators, failureLines, type Tone, type ValidatorResult } from "../../src/validator-api/index.ts";
import { indent, paint } from "../system/terminal.ts";
import type { Replayed } from "./replay.ts";

export const KINDS = {
  breaks: { tone: "fail", label: "would fail to renew" },
  undecided: { tone: "deferred", label: "cannot be decided" },
  now_passes: { tone: "warning", label: "would now pass" },
  already_refused: { tone: "quiet", label: "already refused by OLD" },
} as const satisfies Record<string, { tone: Tone; label: string }>;

export type Kind = keyof typeof KINDS;

/** Returns what changed for one CSR with the results that explain it, or undefined if nothing changed. */
export function classify({ wasIssued, before, after }: Replayed): { kind: Kind; why: ValidatorResult[] } | undefined {
  const failures = ({ results }: Replayed["before"]): ValidatorResult[] =>
    results.filter(({ status }) => status === "fail");
  if (after.verdict === "fail") {
    if (!wasIssued) return undefined;
    // It was signed, so a replay that OLD refuses may be mistaken. Whatever NEW alone refuses counts.
    const earlier = failedValidators(before);
    const further = failures(after).filter(({ validator }) => !earlier.includes(validator));
    return further.length > 0 ? { kind: "breaks", why: further } : { kind: "already_refused", why: failures(after) };
  }
  if (before.verdict === "fail" && !wasIssued && after.verdict === "pass")
    return { kind: "now_passes", why: failures(before) };
  const open = after.results.filter(({ status }) => status === "deferred");
  return open.length > 0 && (wasIssued || before.verdict === "fail") ? { kind: "undecided", why: open } : undefined;
}

export function describeChange({ about }: Replayed, kind: Kind, why: readonly ValidatorResult[]): string {
  const { ra, names, file, serial, caller, not_after, decided_at } = about;
  const source = file ?? `${caller}, ${serial ? `serial ${serial}, expires ${not_after}` : `refused ${decided_at}`}`;
  const reasons = failureLines(why, paint, kind === "undecided" ? "deferred" : "fail");
  const heading = `${paint(KINDS[kind].tone, KINDS[kind].label)}: ${printable(listOf(names, "and", 3))} ${paint("quiet", printable(`(${ra}: ${source})`))}`;
  return `${heading}\n${indent([...(kind === "now_passes" ? ["OLD refuses it for this:"] : []), ...reasons].join("\n"))}\n`;
}

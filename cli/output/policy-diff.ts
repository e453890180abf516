// How two policies differ, as text for a terminal and as Markdown for a pull request.

import type { PolicyChange, PolicyDiff } from "../../src/analysis/access/index.ts";
import { countOf, escapedJson, listOf, printable } from "../../src/base/index.ts";
import { paint } from "../system/terminal.ts";

const SECTIONS = [
  { list: "widened", tone: "fail", noun: "widening", heading: "Widened", expect: "pass" },
  { list: "undecided", tone: "deferred", noun: "undecided change", heading: "Undecided", expect: undefined },
  { list: "narrowed", tone: "warning", noun: "narrowing", heading: "Narrowed", expect: "fail" },
] as const;

function conclusion(diff: PolicyDiff): string {
  const counts = SECTIONS.filter(({ list }) => diff[list].length > 0).map(({ list, noun }) =>
    countOf(diff[list].length, noun),
  );
  if (counts.length === 0) return "The policies allow the same.";
  const isSafe = diff.widened.length + diff.undecided.length === 0;
  return `The policies differ: ${listOf(counts, "and")}.${isSafe ? " It is proved that nothing is widened." : ""}`;
}

/** The example as a whole policy-test case, ready to paste. */
function testCase({ message, example }: PolicyChange, expect: string | undefined): string {
  return escapedJson({ name: message, ...example, expect });
}

export function diffAsText(diff: PolicyDiff): string[] {
  const lines = SECTIONS.flatMap(({ list, tone, expect }) =>
    diff[list].flatMap((change) => [
      `${paint(tone, `${printable(change.authority)}:`)} ${printable(change.message)}`,
      ...(change.example ? [paint("quiet", `  ${testCase(change, expect)}`)] : []),
    ]),
  );
  return [...lines, ...(lines.length > 0 ? [""] : []), conclusion(diff), ""];
}

/** In a code span, text from a config cannot become a link, a mention or markup. */
function codeSpan(text: string): string {
  const longestRun = (text.match(/`+/g) ?? []).reduce((longest, { length }) => Math.max(longest, length), 0);
  const [fence, padding] = ["`".repeat(longestRun + 1), longestRun > 0 ? " " : ""];
  return fence + padding + printable(text) + padding + fence;
}

/** An indented block has no closing fence that its text could imitate. */
export function codeBlock(text: string): string {
  return text.replace(/^(?=.)/gm, "    ");
}

export function diffAsMarkdown(diff: PolicyDiff): string[] {
  const sections = SECTIONS.filter(({ list }) => diff[list].length > 0).flatMap(({ list, heading, expect }) => {
    const items = diff[list].map(({ authority, right, message }) => {
      const cut = message.indexOf(": ") + 2;
      return `- ${codeSpan(authority)}, the right to ${right}. ${message.slice(0, cut)}${codeSpan(message.slice(cut))}`;
    });
    const cases = diff[list].filter(({ example }) => example).map((change) => codeBlock(testCase(change, expect)));
    const details = [
      "<details><summary>Policy tests that show this</summary>",
      "",
      cases.join(",\n"),
      "",
      "</details>",
      "",
    ];
    return [`### ${heading}`, "", ...items, "", ...(cases.length > 0 ? details : [])];
  });
  return ["## Policy changes", "", `**${conclusion(diff)}**`, "", ...sections];
}

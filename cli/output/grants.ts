// The answers of `who-can`, as text for a terminal.

import type { Grant, UserRights } from "../../src/analysis/access/index.ts";
import { countOf, listOf, printable } from "../../src/base/index.ts";
import { indent, table } from "../system/terminal.ts";

function holder({ user, method, condition }: Grant | UserRights): string {
  return method === undefined ? `user ${user}` : `tokens of ${method}: ${condition}`;
}

function grantRow(grant: Grant): string[] {
  const { authority, sources, unless, caveat, via } = grant;
  const notes = [via && `through ${via}`, caveat, unless && `unless ${listOf(unless, "or")} refuses`].filter(Boolean);
  return [authority, holder(grant), sources ? listOf(sources, "or") : "anywhere", notes.join(", ")];
}

export function grantsAsText(grants: readonly Grant[]): string {
  return table(["AUTHORITY", "WHO", "FROM", ""], grants.map(grantRow)).join("\n");
}

function certificateLines({ names, except, issues_ca, valid_hours, sources, unless }: UserRights): string[] {
  if (names.length === 0) return ["It can get no certificate."];
  const from = sources ? listOf(sources, "or") : "anywhere";
  const rows = names.map(({ type, pattern, example }) => [type, pattern ?? "any", example ?? "none was found"]);
  return [
    `It can get ${issues_ca ? "CA certificates" : "certificates"} for up to ${countOf(valid_hours, "hour")}, from ${from}, with these names:`,
    ...table(["TYPE", "PATTERN", "EXAMPLE"], rows),
    ...(except ? [printable(`No name may be within ${listOf(except, "or", 20)}.`)] : []),
    ...(unless ? [printable(`The custom validator ${listOf(unless, "or")} may still refuse a CSR.`)] : []),
  ];
}

export function rightsAsText(rights: UserRights): string {
  const lines = [...certificateLines(rights), `Its other rights are ${listOf(rights.rights, "and")}.`];
  return `${printable(`${rights.authority}: ${holder(rights)}`)}\n${indent(lines.join("\n"))}\n`;
}

import { once } from "node:events";
import { escapedJson, messageOf, printable } from "../../src/base/index.ts";
import type { Paint, Tone } from "../../src/validator-api/index.ts";

const COLOURS: Readonly<Record<Tone, number>> = { pass: 32, fail: 31, deferred: 36, warning: 33, quiet: 2 };

function painterFor(stream: NodeJS.WriteStream): Paint {
  const { NO_COLOR, TERM } = process.env;
  return stream.isTTY && !NO_COLOR && TERM !== "dumb"
    ? (tone, text) => `\x1b[${COLOURS[tone]}m${text}\x1b[0m`
    : (_, text) => text;
}

export const paint: Paint = painterFor(process.stdout);
const paintError = painterFor(process.stderr);

export function print(...lines: string[]): void {
  process.stdout.write(`${lines.join("\n")}\n`);
}

/** Waits for a slow reader, so that long output is not held in memory. */
export async function drained(): Promise<void> {
  if (process.stdout.writableNeedDrain) await once(process.stdout, "drain").catch(() => undefined);
}

export function printJson(value: unknown): void {
  print(escapedJson(value));
}

export function printWarning(message: string): void {
  process.stderr.write(`${paintError("warning", "warning:")} ${printable(message)}\n`);
}

export function printError(error: unknown): void {
  process.stderr.write(`${paintError("fail", "error:")} ${messageOf(error).split("\n").map(printable).join("\n")}\n`);
}

export function indent(text: string, depth = 2): string {
  return text.replace(/^(?=.)/gm, " ".repeat(depth));
}

export function table(heading: readonly string[], rows: readonly (readonly string[])[]): string[] {
  const cells = [heading, ...rows].map((row) => row.map(printable));
  const widths = heading.map((_, column) => cells.reduce((width, row) => Math.max(width, row[column]?.length ?? 0), 0));
  const lines = cells.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join("  ")
      .trimEnd(),
  );
  return lines.map((line, index) => (index === 0 ? paint("quiet", line) : line));
}

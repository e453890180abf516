// Reads secrets from files, and warns of the line break that `echo` or an editor leaves in a variable.

import { readBytes, shownPath, UsageError } from "../../node/system/index.ts";
import { decodeText } from "../../src/base/index.ts";
import { printWarning } from "./terminal.ts";

/** Returns the file's text without the line breaks at its end. Throws a UsageError. */
export function readSecretFile(path: string): string {
  const text = decodeText(readBytes(path, "the secret's file"));
  // Decoding turns every invalid byte into the same character, which would leave little of a random secret.
  if (text.includes("\ufffd") || text.includes("\0"))
    throw new UsageError(
      `${shownPath(path)} is not UTF-8 or UTF-16 text. A secret must be text, so encode random bytes as base64`,
    );
  return text.replace(/(?<![\r\n])[\r\n]+$/, "");
}

const warnedOf = new Set<string>();

/** The value is left as it is, because a secret that has always ended in a line break must keep working. */
export function warnOfLineBreak(variable: string): void {
  // PEM always ends in a line break.
  if (warnedOf.has(variable) || !/(?<!-----|[\r\n])[\r\n]+$/.test(process.env[variable] ?? "")) return;
  warnedOf.add(variable);
  printWarning(
    `The environment variable ${variable} ends in a line break, which is probably not meant to be part of the secret. Set it without the line break`,
  );
}

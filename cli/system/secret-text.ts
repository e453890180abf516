// Reads secrets from files, and warns of the line break that `echo` or an editor leaves in a variable.

import { readBytes, shownPath, UsageError } from "../../node/system/index.ts";
import { decodeText } from "../../src/base/index.ts";
import { printWarning } from "./terminal.ts";

const warnedOf = new Set<string>();

function warnOfEnding(source: string, secret: string): void {
  if (secret.trimEnd() === secret || warnedOf.has(source)) return;
  warnedOf.add(source);
  const ending = /[\r\n]$/.test(secret) ? "a line break" : "white space";
  printWarning(`${source} ends in ${ending}, which is probably not meant to be part of the secret. Remove that ending`);
}

/** Returns the file's text without the line breaks at its end. Throws a UsageError. */
export function readSecretFile(path: string): string {
  const text = decodeText(readBytes(path, "the secret's file"));
  // Decoding turns every invalid byte into the same character, which would leave little of a random secret.
  if (text.includes("\ufffd") || text.includes("\0"))
    throw new UsageError(
      `${shownPath(path)} is not UTF-8 or UTF-16 text. Save it as UTF-8, and encode random bytes as base64`,
    );
  const secret = text.replace(/(?<![\r\n])[\r\n]+$/, "");
  warnOfEnding(`The secret in ${shownPath(path)}`, secret);
  return secret;
}

/** The value is left as it is, because a secret that has always ended in a line break must keep working. */
export function warnOfLineBreak(variable: string): void {
  const value = process.env[variable] ?? "";
  // PEM always ends in a line break.
  if (!value.trimEnd().endsWith("-----")) warnOfEnding(`The environment variable ${variable}`, value);
}

/** Cloudflare allows 5 KB in a Worker's secret. */
export const MAX_SECRET_BYTES = 5120;

// The two small JSON files that save a client from repeating its flags. A path in either is relative to the file.

import { existsSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import { type FileToWrite, readBytes, shownPath, UsageError } from "../../node/system/index.ts";
import { decodeText, isRecord, spellingHint } from "../../src/base/index.ts";

type Settings<Key extends string> = { readonly [Name in Key]?: string | undefined };

function isPath(key: string): boolean {
  return key.endsWith("_file");
}

/** Returns undefined if there is no such file. Throws a UsageError. */
function readSettings<Key extends string>(path: string, keys: readonly Key[]): Settings<Key> | undefined {
  if (!existsSync(path)) return undefined;
  const text = decodeText(readBytes(path, "the settings in"));
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    // Invalid JSON gets the same error below as JSON of the wrong shape.
  }
  if (!isRecord(json))
    throw new UsageError(`${shownPath(path)} is not a JSON object. Correct it, or delete it and give flags`);
  const entries = Object.entries(json).map(([key, value]) => {
    if (!keys.includes(key as Key))
      throw new UsageError(`${shownPath(path)} has the unknown key "${key}". ${spellingHint(key, keys)}`);
    if (typeof value !== "string" || value === "") throw new UsageError(`"${key}" in ${shownPath(path)} must be text`);
    return [key, isPath(key) ? resolve(dirname(path), value) : value];
  });
  return Object.fromEntries(entries);
}

export const CLIENT_FILE = "kedge-client.json";
const CLIENT_KEYS = ["url", "ra", "user", "secret_file", "ca_file", "token_url"] as const;

/** The defaults of `kedge token`, from the current folder. */
export function readClientFile(): Settings<(typeof CLIENT_KEYS)[number]> | undefined {
  return readSettings(CLIENT_FILE, CLIENT_KEYS);
}

// The reload command is not saved, or whoever can write the certificate's folder could have root run a command.
const SAVED_KEYS = ["url", "ra", "key_file", "root_file", "ca_file", "header_file", "token_ids"] as const;
export type SavedSettings = Settings<(typeof SAVED_KEYS)[number]>;

/** The name starts with a dot, because some servers load every other file in a folder as a certificate. */
export function savedSettingsPath(certPath: string): string {
  return join(dirname(certPath), `.${basename(certPath)}.kedge.json`);
}

/** What `enrol` or `request` saved for `renew`. */
export function readSavedSettings(certPath: string): SavedSettings | undefined {
  return readSettings(savedSettingsPath(certPath), SAVED_KEYS);
}

/** A file in the certificate's folder is named relative to that folder, so that the folder can be moved. */
export function savedSettingsFile(certPath: string, settings: SavedSettings): FileToWrite & { content: string } {
  const portable = (file: string): string => {
    const inside = relative(dirname(certPath), file);
    return inside.startsWith("..") ? resolve(file) : inside;
  };
  const entries = Object.entries(settings).map(([key, value]) => [key, value && isPath(key) ? portable(value) : value]);
  return { path: savedSettingsPath(certPath), content: `${JSON.stringify(Object.fromEntries(entries), null, 2)}\n` };
}

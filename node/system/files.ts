import { createReadStream, readFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { LIMITS, messageOf } from "../../src/base/index.ts";
import { ConfigError } from "../../src/validator-api/index.ts";
import { UsageError } from "./usage-error.ts";

/** This file is two folders below the root, both as source and in the bundle in dist/cli. */
export const PACKAGE_ROOT: string = resolve(dirname(fileURLToPath(import.meta.url)), "../..");

export function libraryFile(path: string): string {
  return join(PACKAGE_ROOT, "dist/lib", path);
}

/** A path as the user would type it from here. */
export function shownPath(path: string): string {
  const near = relative(process.cwd(), path);
  return near.startsWith("..") ? resolve(path) : near || ".";
}

export function fileError(action: string, path: string, error: unknown): UsageError {
  const reasons: Record<string, string> = {
    ENOENT: "there is no such file or folder",
    EISDIR: "it is a folder",
    EACCES: "permission denied",
  };
  return new UsageError(
    `Cannot ${action} ${shownPath(path)}: ${reasons[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error)}`,
  );
}

export function readBytes(path: string, what: string): Uint8Array {
  try {
    return readFileSync(path);
  } catch (error) {
    throw fileError(`read ${what}`, path, error);
  }
}

/** Reads just past the engine's limit, so that a huge or endless input is refused without being held. `-` is stdin. */
export async function readCsrFile(path: string): Promise<Uint8Array> {
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    for await (const chunk of path === "-" ? process.stdin : createReadStream(path)) {
      chunks.push(chunk);
      length += chunk.length;
      if (length > LIMITS.bodyBytes) break;
    }
  } catch (error) {
    throw fileError("read", path, error);
  }
  return Buffer.concat(chunks);
}

/** Says which file a ConfigError is about. */
export async function inFile<Result>(path: string, work: () => Result | Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    throw new UsageError(`${shownPath(path)} cannot be used:\n${error.message.replace(/^/gm, "  ")}`);
  }
}

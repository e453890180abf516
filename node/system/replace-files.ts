// Replaces a file's content, and nothing else about it.
import { lstatSync, readlinkSync, realpathSync, type Stats, statSync } from "node:fs";
import { chmod, mkdir, open, rename, rm, writeFile } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { fileError } from "./files.ts";
import { UsageError } from "./usage-error.ts";

export interface FileToWrite {
  readonly path: string;
  readonly content: string | Uint8Array;
  /** For a file that does not exist yet. */
  readonly mode?: number;
  /** The file is getting its first secret. If it exists and everyone has access to it, only its owner keeps access. */
  readonly becomesSecret?: boolean;
}

const MAX_LINKS = 40;

/** The file that a path leads to, even one that is yet to be made. */
export function followLinks(path: string, links = 0): string {
  try {
    return realpathSync(path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ENOENT" || links > MAX_LINKS) throw fileError("reach", path, error);
  }
  const folder = followLinks(dirname(resolve(path)), links);
  const place = join(folder, basename(path));
  const isLink = lstatSync(place, { throwIfNoEntry: false })?.isSymbolicLink();
  return isLink ? followLinks(resolve(folder, readlinkSync(place)), links + 1) : place;
}

/** A mode that gives everyone access comes from the umask, whereas a mode such as 0640 is the operator's choice. */
function modeToKeep({ mode }: Stats, { becomesSecret }: FileToWrite): number {
  return mode & (becomesSecret && mode & 0o007 ? 0o700 : 0o7777);
}

/** Returns the temporary file, or undefined where one could not stand in for the old: its owner or links would be lost. */
async function stage(target: string, file: FileToWrite, made: string[]): Promise<string | undefined> {
  const { content, mode = 0o644 } = file;
  const old: Stats | undefined = statSync(target, { throwIfNoEntry: false });
  if (old && (old.nlink > 1 || !old.isFile())) return await writable(target, file);
  const temporary = `${target}.${crypto.randomUUID().slice(0, 8)}.tmp`;
  await mkdir(dirname(target), { recursive: true });
  const handle = await open(temporary, "wx", old ? 0o600 : mode).catch((error: NodeJS.ErrnoException) => {
    // The folder cannot be written, but the file may be.
    if (!old || !["EACCES", "EPERM", "EROFS"].includes(error.code ?? "")) throw error;
  });
  if (!handle) return await writable(target, file);
  made.push(temporary);
  try {
    if (old) {
      const keepsOwner = await handle.chown(old.uid, old.gid).then(
        () => true,
        () => false,
      );
      if (!keepsOwner) return await writable(target, file);
      await handle.chmod(modeToKeep(old, file));
    }
    await handle.writeFile(content);
    await handle.sync();
    return temporary;
  } finally {
    await handle.close();
  }
}

/** Prepares a file to be written in place. */
async function writable(target: string, file: FileToWrite): Promise<undefined> {
  await (await open(target, "r+")).close();
  const old = statSync(target);
  if (old.isFile() && modeToKeep(old, file) !== (old.mode & 0o7777)) await chmod(target, modeToKeep(old, file));
  return undefined;
}

/**
 * Writes every file beside its place before moving any, so a reader never sees a part and a failure changes nothing.
 * A rehearsal only finds out whether it could.
 */
export async function writeAtomically(files: readonly FileToWrite[], { isRehearsal = false } = {}): Promise<void> {
  const made: string[] = [];
  let current = "";
  try {
    const staged = [];
    for (const file of files) {
      current = file.path;
      const target = followLinks(file.path);
      staged.push({ ...file, target, temporary: await stage(target, file, made) });
    }
    for (const { path, content, target, temporary } of isRehearsal ? [] : staged) {
      current = path;
      await (temporary ? rename(temporary, target) : writeFile(target, content));
    }
  } catch (error) {
    throw error instanceof UsageError ? error : fileError("write", current, error);
  } finally {
    await Promise.all(made.map((temporary) => rm(temporary, { force: true })));
  }
}

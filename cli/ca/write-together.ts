import { readFileSync, statSync } from "node:fs";
import { rm } from "node:fs/promises";
import { type FileToWrite, writeAtomically } from "../../node/system/index.ts";

function contentOf(path: string): Buffer | undefined {
  return statSync(path, { throwIfNoEntry: false })?.isFile() ? readFileSync(path) : undefined;
}

/**
 * Writes all the files or none. `writeAtomically` finds most faults before it moves any file into place. If a move
 * itself fails, as it does onto a file that is mounted into a container, the files before it are put back.
 */
export async function writeTogether(files: readonly FileToWrite[]): Promise<void> {
  await writeAtomically(files, { isRehearsal: true });
  const before = files.map(({ path }) => ({ path, content: contentOf(path) }));
  try {
    await writeAtomically(files);
  } catch (error) {
    for (const { path, content } of before) {
      if (!content) await rm(path, { force: true });
      else if (!contentOf(path)?.equals(content)) await writeAtomically([{ path, content }]);
    }
    throw error;
  }
}

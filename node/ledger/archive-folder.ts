// The archive of pruned rows as files in the state folder.

import { existsSync, readdirSync, statSync } from "node:fs";
import { open, readFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Bucket } from "../../server/ledger/index.ts";
import { writeAtomically } from "../system/index.ts";

export class ArchiveFolder implements Bucket {
  readonly folder: string;
  #listing: { readonly version: string; readonly keys: readonly string[] } | undefined;

  constructor(state: string) {
    this.folder = join(state, "archive");
  }

  /** Returns once it is on disk, as its rows are deleted next. */
  async put(key: string, value: ArrayBuffer): Promise<void> {
    const path = join(this.folder, key);
    await writeAtomically([{ path, content: new Uint8Array(value), mode: 0o600 }]);
    this.#listing = undefined;
    // Windows cannot sync a folder.
    if (process.platform === "win32") return;
    for (let made = path; made !== dirname(this.folder); made = dirname(made)) {
      const handle = await open(dirname(made));
      await handle.sync().finally(() => handle.close());
    }
  }

  async get(key: string): Promise<{ body: ReadableStream }> {
    return { body: new Blob([await readFile(join(this.folder, key))]).stream() };
  }

  async list({ prefix, startAfter = "", limit }: Parameters<Bucket["list"]>[0]): ReturnType<Bucket["list"]> {
    const keys = this.#keysUnder(prefix);
    let [low, high] = [0, keys.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((keys[middle] as string) <= startAfter) low = middle + 1;
      else high = middle;
    }
    return { objects: keys.slice(low, low + limit).map((key) => ({ key })), truncated: low + limit < keys.length };
  }

  /** A search lists once for each file that it reads, so the folder is read again only when it has changed. */
  #keysUnder(prefix: string): readonly string[] {
    const folder = join(this.folder, prefix);
    if (!existsSync(folder)) return [];
    const version = `${statSync(folder, { bigint: true }).mtimeNs} ${prefix}`;
    if (this.#listing?.version !== version) {
      const names = readdirSync(folder).filter((name) => name.endsWith(".gz"));
      this.#listing = { version, keys: names.sort().map((name) => prefix + name) };
    }
    return this.#listing.keys;
  }
}

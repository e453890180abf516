// The archive of pruned rows as files in the state folder.

import { existsSync, readdirSync, statSync } from "node:fs";
import { open, readFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Archive } from "../../server/ledger/index.ts";
import { writeAtomically } from "../system/index.ts";

export class ArchiveFolder implements Archive {
  readonly root: string;
  #listing: { readonly version: string; readonly paths: readonly string[] } | undefined;

  constructor(state: string) {
    this.root = join(state, "archive");
  }

  async write(name: string, content: Uint8Array): Promise<void> {
    const path = join(this.root, name);
    await writeAtomically([{ path, content, mode: 0o600 }]);
    this.#listing = undefined;
    // Windows cannot sync a folder.
    if (process.platform === "win32") return;
    for (let made = path; made !== dirname(this.root); made = dirname(made)) {
      const handle = await open(dirname(made));
      await handle.sync().finally(() => handle.close());
    }
  }

  async read(path: string): Promise<ReadableStream> {
    return new Blob([await readFile(join(this.root, path))]).stream();
  }

  async firstPath(folder: string, after = ""): Promise<string | undefined> {
    const paths = this.#pathsIn(folder);
    let [low, high] = [0, paths.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((paths[middle] as string) <= after) low = middle + 1;
      else high = middle;
    }
    return paths[low];
  }

  /** A search lists once for each file that it reads, so the folder is read again only when it has changed. */
  #pathsIn(prefix: string): readonly string[] {
    const folder = join(this.root, prefix);
    if (!existsSync(folder)) return [];
    const version = `${statSync(folder, { bigint: true }).mtimeNs} ${prefix}`;
    if (this.#listing?.version !== version) {
      const names = readdirSync(folder).filter((name) => name.endsWith(".gz"));
      this.#listing = { version, paths: names.sort().map((name) => prefix + name) };
    }
    return this.#listing.paths;
  }
}

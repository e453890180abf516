import { unwatchFile, watchFile } from "node:fs";

/**
 * Calls `onChange` when a file changes, one call at a time. It polls, because some editors replace a file on saving.
 */
export class Watcher {
  readonly #onChange: () => Promise<void>;
  readonly #paths = new Set<string>();
  #queue: Promise<void> = Promise.resolve();

  constructor(onChange: () => Promise<void>) {
    this.#onChange = onChange;
  }

  add(paths: readonly string[]): void {
    for (const path of paths.filter((path) => !this.#paths.has(path))) {
      this.#paths.add(path);
      watchFile(path, { interval: 200 }, () => {
        this.#queue = this.#queue.then(this.#onChange);
      });
    }
  }

  async close(): Promise<void> {
    for (const path of this.#paths) unwatchFile(path);
    await this.#queue;
  }
}

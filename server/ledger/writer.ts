// Group commit. One insert is in flight, and whatever arrives meanwhile goes into the next.
//
// On Cloudflare, I/O belongs to the request that began it, counts against that request's limits, and ends with it without
// a word. So a waiting request makes each insert itself, and every waiter has a timer of its own to notice one that is gone.
import { messageOf } from "../../src/base/index.ts";
import type { Database } from "./database.ts";
import { insertRows } from "./insert.ts";
import type { NewRow } from "./record.ts";
import { isTransient } from "./retry.ts";

export const WRITER_LIMITS = {
  batchRows: 256,
  // D1 takes a string of 2,000,000 bytes, and a character is three at most.
  batchCharacters: 600_000,
  queuedRows: 2048,
  queuedCharacters: 16_000_000,
  /** For this long after an insert, the next waits for as many rows as were then waiting. A fuller one costs less a row. */
  gatherMilliseconds: 6,
  gatherRows: 32,
  watchMilliseconds: 500,
  /** An insert that takes longer is taken to be lost. If it is not, its rows are still written only once. */
  lostMilliseconds: 3000,
  waitMilliseconds: 25_000,
};

interface Entry {
  readonly row: NewRow;
  /** `alone`: its batch failed, perhaps for another row's fault. */
  outcome?: "written" | "left out" | "alone" | { readonly error: unknown };
  wake?: () => void;
}

export class LedgerWriter {
  readonly #database: Database;
  readonly #limits: typeof WRITER_LIMITS;
  /** Those that have no outcome yet, in flight or not, oldest first. */
  readonly #waiting = new Set<Entry>();
  #characters = 0;
  #flight: { readonly since: number } | undefined;
  #expected = { rows: 0, until: 0 };

  constructor(database: Database, limits: typeof WRITER_LIMITS = WRITER_LIMITS) {
    this.#database = database;
    this.#limits = limits;
  }

  /** Returns once the row is committed, or false if the insert left it out. */
  async write(row: NewRow): Promise<boolean> {
    const limits = this.#limits;
    const entry: Entry = { row };
    const deadline = Date.now() + limits.waitMilliseconds;
    // A full queue whose requests are all gone would otherwise stay full.
    if (this.#isFull && this.#isFree) await this.#flush();
    if (this.#isFull) throw new Error("too many decisions are waiting for the ledger");
    this.#waiting.add(entry);
    this.#characters += row.json.length;
    while (!entry.outcome) {
      if (Date.now() > deadline) this.#settle(entry, { error: new Error("the ledger did not answer in time") });
      else await this.#step(entry);
    }
    if (entry.outcome === "alone") return (await insertRows(this.#database, [row])).size > 0;
    if (typeof entry.outcome === "object") throw entry.outcome.error;
    return entry.outcome === "written";
  }

  get #isFull(): boolean {
    return this.#waiting.size >= this.#limits.queuedRows || this.#characters >= this.#limits.queuedCharacters;
  }

  get #isFree(): boolean {
    return !this.#flight || Date.now() - this.#flight.since > this.#limits.lostMilliseconds;
  }

  /** Starts an insert if none is in flight, and waits until there may be news. */
  async #step(entry: Entry): Promise<void> {
    let timer: ReturnType<typeof setTimeout> | undefined;
    await new Promise<void>((resolve) => {
      entry.wake = resolve;
      const { rows, until } = this.#expected;
      const gathering = this.#isFree && this.#waiting.size < rows ? until - Date.now() : 0;
      // One timer is enough to end the gathering.
      const isFirst = gathering > 0 && this.#waiting.values().next().value === entry;
      timer = setTimeout(resolve, isFirst ? gathering : this.#limits.watchMilliseconds);
      if (this.#isFree && gathering <= 0) void this.#flush(entry);
    });
    clearTimeout(timer);
  }

  /** The maker's own row is always in it, or its request could end while the insert is in flight. */
  #nextBatch(maker: Entry | undefined): Entry[] {
    const batch = maker ? [maker] : [];
    let characters = maker?.row.json.length ?? 0;
    for (const entry of this.#waiting) {
      if (entry === maker) continue;
      characters += entry.row.json.length;
      if (batch.length > 0 && (batch.length === this.#limits.batchRows || characters > this.#limits.batchCharacters))
        break;
      batch.push(entry);
    }
    return batch;
  }

  async #flush(maker?: Entry): Promise<void> {
    const flight = { since: Date.now() };
    const batch = this.#nextBatch(maker);
    this.#flight = flight;
    let written: Set<string> | undefined;
    let failure: Entry["outcome"];
    try {
      written = await insertRows(
        this.#database,
        batch.map(({ row }) => row),
      );
    } catch (error) {
      const isOfDatabase = isTransient(error) || /overloaded|exceeded/i.test(messageOf(error));
      failure = isOfDatabase || batch.length === 1 ? { error } : "alone";
    }
    if (this.#flight === flight) this.#flight = undefined;
    // Beyond a few dozen, a row costs no less, and the database would only stand idle.
    this.#expected = {
      rows: Math.min(this.#waiting.size, this.#limits.gatherRows),
      until: Date.now() + this.#limits.gatherMilliseconds,
    };
    // First the one who makes the next insert, so that the database works while the replies are sent.
    const done = new Set(batch);
    for (const entry of this.#waiting) {
      if (done.has(entry)) continue;
      entry.wake?.();
      break;
    }
    for (const entry of batch)
      this.#settle(entry, failure ?? (written?.has(entry.row.requestId) ? "written" : "left out"));
  }

  #settle(entry: Entry, outcome: NonNullable<Entry["outcome"]>): void {
    if (!this.#waiting.delete(entry)) return;
    this.#characters -= entry.row.json.length;
    entry.outcome = outcome;
    entry.wake?.();
  }
}

// Group commit: one batch is being written at a time, and whatever arrives meanwhile goes into the next batch.
//
// In a Worker, I/O belongs to the request that began it, and ends silently if that request ends. So there is no background
// task here. A waiting request writes each batch itself, and every waiter has a timer to notice that the writer is gone.
import { monotonicNow } from "../../src/base/index.ts";
import { LedgerError } from "./ledger-error.ts";

export const GROUP_COMMIT_LIMITS = {
  batchRows: 256,
  /** D1 takes a string of 2,000,000 bytes, and a character is at most three bytes. */
  batchCharacters: 600_000,
  queuedRows: 2048,
  queuedCharacters: 16_000_000,
  /** After a batch, the next waits this long for as many rows as were then waiting, since a full batch costs less per row. */
  gatherMilliseconds: 6,
  /** Beyond this many rows a batch costs no less per row, and the database would only stand idle. */
  gatherRows: 32,
  watchMilliseconds: 500,
  /** A batch that takes longer is taken to be lost, and is written again. */
  lostMilliseconds: 3000,
  waitMilliseconds: 25_000,
};

/** Writes a batch in one transaction, and gives a result for each row. Writing a row twice must do no harm. */
export type WriteBatch<Row, Result> = (rows: readonly Row[]) => Promise<readonly Result[]>;

interface Waiter<Row, Result> {
  readonly row: Row;
  /** "write alone" means that the batch failed, perhaps through the fault of another row. */
  outcome?: { readonly result: Result } | { readonly error: unknown } | "write alone";
  wake?: () => void;
}

export class GroupCommit<Row extends { readonly json: string }, Result> {
  readonly #writeBatch: WriteBatch<Row, Result>;
  readonly #limits: typeof GROUP_COMMIT_LIMITS;
  /** Every row that has no outcome yet, whether or not it is in the batch in flight, oldest first. */
  readonly #waiting = new Set<Waiter<Row, Result>>();
  #characters = 0;
  #inFlight: { readonly since: number } | undefined;
  #expected = { rows: 0, until: 0 };

  constructor(writeBatch: WriteBatch<Row, Result>, limits: typeof GROUP_COMMIT_LIMITS = GROUP_COMMIT_LIMITS) {
    this.#writeBatch = writeBatch;
    this.#limits = limits;
  }

  /** Resolves once the row's batch is committed. */
  async write(row: Row): Promise<Result> {
    const waiter: Waiter<Row, Result> = { row };
    const deadline = monotonicNow() + this.#limits.waitMilliseconds;
    // A full queue whose requests are all gone would otherwise stay full.
    if (this.#isFull && this.#isIdle) await this.#flush();
    if (this.#isFull) throw new LedgerError("too many decisions are waiting for the ledger", "overloaded");
    this.#waiting.add(waiter);
    this.#characters += row.json.length;
    while (!waiter.outcome) {
      if (monotonicNow() > deadline)
        this.#settle(waiter, { error: new LedgerError("the ledger did not answer in time") });
      else await this.#step(waiter);
    }
    if (waiter.outcome === "write alone") return (await this.#writeBatch([row]))[0] as Result;
    if ("error" in waiter.outcome) throw waiter.outcome.error;
    return waiter.outcome.result;
  }

  get #isFull(): boolean {
    return this.#waiting.size >= this.#limits.queuedRows || this.#characters >= this.#limits.queuedCharacters;
  }

  get #isIdle(): boolean {
    return !this.#inFlight || monotonicNow() - this.#inFlight.since > this.#limits.lostMilliseconds;
  }

  /** Starts a batch if none is in flight, and waits until the waiter may have an outcome or something to do. */
  async #step(waiter: Waiter<Row, Result>): Promise<void> {
    let timer: ReturnType<typeof setTimeout> | undefined;
    await new Promise<void>((resolve) => {
      waiter.wake = resolve;
      const { rows, until } = this.#expected;
      const gathering = this.#isIdle && this.#waiting.size < rows ? until - monotonicNow() : 0;
      // Only the oldest waiter needs to wake up when the time for gathering ends.
      const isOldest = gathering > 0 && this.#waiting.values().next().value === waiter;
      timer = setTimeout(resolve, isOldest ? gathering : this.#limits.watchMilliseconds);
      if (this.#isIdle && gathering <= 0) void this.#flush(waiter);
    });
    clearTimeout(timer);
  }

  /** The writer's own row is always in the batch, or the writer's request could end while the batch is in flight. */
  #nextBatch(writer: Waiter<Row, Result> | undefined): Waiter<Row, Result>[] {
    const batch = writer ? [writer] : [];
    let characters = writer?.row.json.length ?? 0;
    for (const waiter of this.#waiting) {
      if (waiter === writer) continue;
      characters += waiter.row.json.length;
      if (batch.length > 0 && (batch.length === this.#limits.batchRows || characters > this.#limits.batchCharacters))
        break;
      batch.push(waiter);
    }
    return batch;
  }

  async #flush(writer?: Waiter<Row, Result>): Promise<void> {
    const flight = { since: monotonicNow() };
    const batch = this.#nextBatch(writer);
    this.#inFlight = flight;
    let results: readonly Result[] = [];
    let failure: Waiter<Row, Result>["outcome"];
    try {
      results = await this.#writeBatch(batch.map(({ row }) => row));
    } catch (error) {
      const isDatabaseAtFault = error instanceof LedgerError && error.fault !== undefined;
      failure = isDatabaseAtFault || batch.length === 1 ? { error } : "write alone";
    }
    if (this.#inFlight === flight) this.#inFlight = undefined;
    this.#expected = {
      rows: Math.min(this.#waiting.size, this.#limits.gatherRows),
      until: monotonicNow() + this.#limits.gatherMilliseconds,
    };
    // The next batch's writer is woken first, so that the database works while this batch's replies are sent.
    const done = new Set(batch);
    for (const waiter of this.#waiting) {
      if (done.has(waiter)) continue;
      waiter.wake?.();
      break;
    }
    for (const [index, waiter] of batch.entries())
      this.#settle(waiter, failure ?? { result: results[index] as Result });
  }

  #settle(waiter: Waiter<Row, Result>, outcome: NonNullable<Waiter<Row, Result>["outcome"]>): void {
    if (!this.#waiting.delete(waiter)) return;
    this.#characters -= waiter.row.json.length;
    waiter.outcome = outcome;
    waiter.wake?.();
  }
}

const CLEAR_LINE = "\r\x1b[K";

/** A status line on standard error. It appears only once a run has gone on for a while. */
export class Progress {
  readonly #interval: number = process.stderr.isTTY ? 250 : 1000;
  #due: number = Date.now() + this.#interval;
  #isShown = false;

  show(text: string): void {
    if (Date.now() < this.#due) return;
    this.#due = Date.now() + this.#interval;
    this.#isShown = process.stderr.isTTY === true;
    process.stderr.write(this.#isShown ? CLEAR_LINE + text : `${text}\n`);
  }

  clear(): void {
    if (this.#isShown) process.stderr.write(CLEAR_LINE);
    this.#isShown = false;
  }
}

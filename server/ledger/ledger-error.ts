/**
 * - `transient`: the same operation is likely to succeed at once, as after a lost connection.
 * - `overloaded`: the database has too much to do, and trying again would add to that.
 * - `query_limit`: the host allows this run no further queries.
 */
export type LedgerFault = "transient" | "overloaded" | "query_limit";

/** The database failed. The message is the database's own, and is for the log, not for the caller. */
export class LedgerError extends Error {
  /** Undefined for any other failure, which may be the fault of what was being written. */
  readonly fault: LedgerFault | undefined;

  constructor(message: string, fault?: LedgerFault) {
    super(message);
    this.fault = fault;
  }
}

const MAX_TRIES = 5;
const FIRST_WAIT_MILLISECONDS = 50;

/** Tries again after a transient fault, so `work` must do no harm if it is done twice. */
export async function retrying<Result>(work: () => Promise<Result>): Promise<Result> {
  for (let tries = 1; ; tries++) {
    try {
      return await work();
    } catch (error) {
      if (tries === MAX_TRIES || !(error instanceof LedgerError && error.fault === "transient")) throw error;
      await new Promise((resolve) =>
        setTimeout(resolve, FIRST_WAIT_MILLISECONDS * 2 ** (tries - 1) * (0.5 + Math.random())),
      );
    }
  }
}

import { messageOf } from "../../src/base/index.ts";

// The errors for which D1's documentation says to try again. "Overloaded" is not one.
const TRANSIENT =
  /Network connection lost|caused object to be reset|reset because its code was updated|transient issue/;
const MAX_TRIES = 5;
const FIRST_WAIT_MILLISECONDS = 50;

export function isTransient(error: unknown): boolean {
  return TRANSIENT.test(messageOf(error));
}

/** Only for work that does no harm if it is done twice. */
export async function retrying<Result>(work: () => Promise<Result>): Promise<Result> {
  for (let tries = 1; ; tries++) {
    try {
      return await work();
    } catch (error) {
      if (tries === MAX_TRIES || !isTransient(error)) throw error;
      await new Promise((resolve) =>
        setTimeout(resolve, FIRST_WAIT_MILLISECONDS * 2 ** (tries - 1) * (0.5 + Math.random())),
      );
    }
  }
}

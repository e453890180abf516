import { LimitError, messageOf } from "../../../base/index.ts";

/** Says why a part of a proof did not finish. A fault in the analysis itself must leave the question open, as a limit does. */
export function whyUnfinished(error: unknown): string {
  return error instanceof LimitError ? error.message : `the analysis failed: ${messageOf(error)}`;
}

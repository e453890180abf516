import { LIMITS, LimitError, messageOf, shorten, within } from "../base/index.ts";
import type { Csr } from "../csr/index.ts";
import {
  type AnyDefinition,
  type Caller,
  type Connection,
  cleanFindings,
  type Finding,
  isValidationError,
  resultOf,
  type ValidatorResult,
} from "../validator-api/index.ts";
import { isBuiltIn } from "../validators/index.ts";

/** One validator of a policy, with its parameters. */
export interface Step {
  readonly name: string;
  /** In the web page, this is undefined for a validator that only the server can run. */
  readonly definition: AnyDefinition | undefined;
  /** The parameters as the config has them. */
  readonly written: object;
  readonly parameters: Readonly<Record<string, unknown>>;
  /** The result of the validator's `prepare` function, or the parsed parameters if it has none. */
  readonly settings: object;
  /** This is true if the validator runs in every policy, and the config does not list it. */
  readonly implicit: boolean;
}

type Locate = (error: unknown) => string | undefined;

export interface StepContext {
  readonly caller?: Caller | undefined;
  readonly connection?: Connection | undefined;
  /** This is called with the entries of a validator's lists that matched the CSR. */
  readonly onMatch?: ((validator: string, entries: readonly string[]) => void) | undefined;
  /** This is called with each validator's result as soon as the validator finishes, and may replace the result. */
  readonly review?: ((result: ValidatorResult) => ValidatorResult) | undefined;
  /** Says where in a plugin's source an error was thrown. */
  readonly locate?: Locate | undefined;
}

function ignoreMatches(): void {}

function isFindingList(value: unknown): value is Finding[] {
  return Array.isArray(value) && value.every((item) => item?.code && typeof item.message === "string" && item.message);
}

function validatorErrorResult(name: string, problem: string, place?: string): ValidatorResult {
  const message = `The validator could not finish: ${shorten(problem, 300)}${place ? ` (${place})` : ""}`;
  return resultOf(name, [{ code: "validator_error", message, fix: "Tell the operator of this authority" }]);
}

function resultOfError(name: string, error: unknown, locate?: Locate): ValidatorResult {
  if (isValidationError(error)) return resultOf(name, [error.finding]);
  if (error instanceof LimitError) {
    return resultOf(name, [{ code: "over_limit", message: error.message, fix: "Ask for fewer or shorter names" }]);
  }
  return validatorErrorResult(
    name,
    error instanceof Error || typeof error === "string" ? messageOf(error) : "it threw a non-error",
    locate?.(error),
  );
}

function resultOfOutcome(name: string, outcome: unknown): ValidatorResult {
  if (isFindingList(outcome)) return resultOf(name, outcome);
  if (outcome === undefined || outcome === null || outcome === true) return resultOf(name, []);
  if (outcome === false) return resultOf(name, [{ code: "validation_failed", message: `${name} refused the CSR` }]);
  if (outcome instanceof Error) return resultOfError(name, outcome);
  const { deferred } = outcome as { deferred?: unknown };
  if (isFindingList(deferred)) return { validator: name, status: "deferred", findings: cleanFindings(deferred) };
  return validatorErrorResult(name, "it returned something that is neither a pass nor a refusal");
}

async function resultOfPromise(
  name: string,
  pending: PromiseLike<unknown>,
  locate: Locate | undefined,
): Promise<ValidatorResult> {
  const limit = LIMITS.validatorMilliseconds;
  try {
    return resultOfOutcome(name, await within(limit, pending, `it gave no answer in ${limit / 1000} s`));
  } catch (error) {
    return resultOfError(name, error, locate);
  }
}

/** Runs one validator, and never throws. An exception or a timeout in the validator becomes a failed result. */
export function runStep(
  { name, definition, settings }: Step,
  csr: Csr,
  conf: Readonly<Record<string, unknown>>,
  { caller, connection, onMatch, locate }: StepContext,
): ValidatorResult | Promise<ValidatorResult> {
  if (
    !definition ||
    // A custom validator is deferred if some of the caller's groups are unknown, because it would assume that the
    // caller is not in them.
    ((!caller || (caller.groupsIncomplete && !isBuiltIn(name))) && definition.needs.includes("caller")) ||
    (!connection && definition.needs.includes("connection"))
  ) {
    return { validator: name, status: "deferred", findings: [] };
  }
  try {
    const outcome: unknown = definition.validate({
      csr,
      auth_result: caller as Caller,
      request: connection as Connection,
      conf,
      matched: onMatch ? (entries) => onMatch(name, entries) : ignoreMatches,
      ...settings,
    });
    const isPending = typeof (outcome as PromiseLike<unknown> | undefined)?.then === "function";
    return isPending ? resultOfPromise(name, outcome as PromiseLike<unknown>, locate) : resultOfOutcome(name, outcome);
  } catch (error) {
    return resultOfError(name, error, locate);
  }
}

// Finds again, under the present config, the caller that an enrolment token or a certificate came from.

import { callerFromVouching, type SecretHolder, type Vouching, vouchingFor } from "../../src/authentication/index.ts";
import type { Identity } from "./authenticate.ts";
import type { ReadyMethod } from "./method.ts";

/** What the ledger keeps of a caller. */
export interface RecordedCaller {
  readonly caller: string;
  readonly method: string;
  readonly vouching: Vouching | null | undefined;
}

export interface RecalledCaller extends Identity {
  /** Undefined for an identity provider's caller. */
  readonly holder: SecretHolder | undefined;
}

/** What must be kept to recall this caller. A listed user needs nothing but its name and its method. */
export function vouchingOf(methods: readonly ReadyMethod[], { caller, method }: Identity): Vouching | undefined {
  const source = methods.find(({ name }) => name === method)?.callers;
  return source && vouchingFor(caller, source);
}

/**
 * Only the recorded method is asked, because a user of the same name in another method may be someone else.
 * A text is the reason why the caller is no longer accepted.
 */
export async function recallCaller(
  methods: readonly ReadyMethod[],
  { caller: username, method: name, vouching }: RecordedCaller,
): Promise<RecalledCaller | string> {
  const method = methods.find((each) => each.name === name);
  if (!method) return `this authority no longer has the authentication method "${name}"`;
  const { callers } = method;
  if (callers.kind === "list") {
    const user = !vouching && (await method.findUser?.(username));
    return user ? { ...user, method: name } : `"${username}" is no longer a user of "${name}"`;
  }
  if (!vouching) return `the claims of "${username}" were not kept, as renewal.max_days was not set then`;
  const outcome = callerFromVouching(vouching, username, callers);
  if ("caller" in outcome) return { caller: outcome.caller, method: name, holder: undefined };
  return `"${name}" no longer accepts the "${outcome.wrongClaim}" claim that "${username}" had`;
}

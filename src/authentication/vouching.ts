// An identity provider's caller cannot be looked up again. So what the provider said is kept, and is tested again
// against the present config each time that an enrolment token or a renewal acts as that caller.

import { claimValues } from "../names/index.ts";
import type { Caller } from "../validator-api/index.ts";
import { type CallerSource, callerFromClaims, type IdentityProvider } from "./caller-source.ts";

/** Every claim is kept, because a custom validator may refuse a caller for a claim that it has not declared. */
export interface Vouching {
  readonly issuer: string;
  readonly claims: Readonly<Record<string, unknown>>;
}

/** Undefined for a listed user, who can be looked up again. */
export function vouchingFor({ claims = {} }: Caller, source: CallerSource): Vouching | undefined {
  return source.kind === "provider" ? { issuer: source.issuer, claims } : undefined;
}

/** The caller that the provider's method would make of these claims today, or the name of a claim that it refuses. */
export function callerFromVouching(
  { issuer, claims }: Vouching,
  username: string,
  provider: IdentityProvider,
): { caller: Caller } | { wrongClaim: string } {
  const { audiences, userClaim } = provider;
  if (issuer !== provider.issuer) return { wrongClaim: "iss" };
  if (audiences.length > 0 && !claimValues(claims.aud).some((audience) => audiences.includes(audience)))
    return { wrongClaim: "aud" };
  const outcome = callerFromClaims(claims, provider);
  return "caller" in outcome && outcome.caller.username !== username ? { wrongClaim: userClaim } : outcome;
}

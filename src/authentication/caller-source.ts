// The two ways in which a backend can describe its callers. The analysis reasons about these, and knows no backend.

import { claimValues, readClaim } from "../names/index.ts";
import { hashSecret, isSameValue, type Secret } from "../secrets/index.ts";
import type { Caller } from "../validator-api/index.ts";

export interface ListedUser {
  readonly secret?: Secret | undefined;
  readonly secret_hash?: string | undefined;
  readonly groups: readonly string[];
}

/** The config lists every caller, with its groups. Such a caller has no claims. */
export interface UserList {
  readonly kind: "list";
  readonly users: ReadonlyMap<string, ListedUser>;
}

/** Another system vouches for callers. They may have any name, groups and claims that meet the conditions here. */
export interface IdentityProvider {
  readonly kind: "provider";
  /** Names the provider. Two methods with different issuers never accept the same credentials. */
  readonly issuer: string;
  /** The credentials must be meant for one of these. */
  readonly audiences: readonly string[];
  /** A fingerprint of each key that is trusted to vouch, or the URL at which the trust is looked up at run time. */
  readonly trust: { readonly keys: readonly string[] } | { readonly url: string };
  /** Each of these claims must have one of its listed values. */
  readonly requiredClaims: Readonly<Record<string, readonly (string | number | boolean)[]>>;
  readonly userClaim: string;
  /** Without it, the provider's callers have no groups. */
  readonly groupsClaim: string | undefined;
  /** A header that may carry the credentials, besides Authorization. */
  readonly header: string | undefined;
}

export type CallerSource = UserList | IdentityProvider;

/** The claim that gives a placeholder its values. Undefined if a method gives it none. */
export function claimOf(placeholder: string, { userClaim, groupsClaim }: IdentityProvider): string | undefined {
  if (placeholder === "user") return userClaim;
  return placeholder === "group" ? groupsClaim : placeholder.slice("claims.".length);
}

/** The caller that has these verified claims, or the name of the claim that keeps the caller out. */
export function callerFromClaims(
  claims: Readonly<Record<string, unknown>>,
  { requiredClaims, userClaim, groupsClaim }: IdentityProvider,
): { caller: Caller } | { wrongClaim: string } {
  for (const [claim, accepted] of Object.entries(requiredClaims)) {
    const values = claimValues(readClaim(claims, claim));
    if (!accepted.some((value) => values.includes(String(value)))) return { wrongClaim: claim };
  }
  const username = readClaim(claims, userClaim);
  // A name with half of a surrogate pair cannot be stored as UTF-8, so the ledger would confuse it with other names.
  if (typeof username !== "string" || username === "" || /\p{Surrogate}/u.test(username))
    return { wrongClaim: userClaim };
  const groups = groupsClaim ? claimValues(readClaim(claims, groupsClaim)) : [];
  return { caller: Object.freeze({ username, groups: Object.freeze(groups), claims: Object.freeze(claims) }) };
}

/** Whether the same secret lets both users in. Undefined if that depends on what a variable or a file holds. */
export async function hasSameSecret(one: ListedUser, other: ListedUser): Promise<boolean | undefined> {
  const [left, right] = [one.secret ?? one.secret_hash, other.secret ?? other.secret_hash];
  if (typeof left === "object" || typeof right === "object") return isSameValue(left as Secret, right as Secret);
  if ((one.secret === undefined) === (other.secret === undefined)) return left === right;
  return (one.secret_hash ?? other.secret_hash) === (await hashSecret((one.secret ?? other.secret) as string));
}

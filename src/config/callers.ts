// Who a config's callers are. The Worker authenticates them, and the offline tools reason about them.

import type { Caller } from "../kit/index.ts";
import { claimValues, readClaim } from "../names/index.ts";
import type { JwtMethod, StaticUser } from "./authentication.ts";
import type { Authority } from "./load.ts";
import { hashSecret } from "./secret.ts";

/** The caller that a verified token is under a method, or the claim that keeps it out. */
export function tokenCaller(
  claims: Readonly<Record<string, unknown>>,
  method: JwtMethod,
): { caller: Caller } | { wrongClaim: string } {
  for (const [claim, accepted] of Object.entries(method.required_claims)) {
    const values = claimValues(readClaim(claims, claim));
    if (!accepted.some((value) => values.includes(String(value)))) return { wrongClaim: claim };
  }
  const username = readClaim(claims, method.user_claim);
  if (typeof username !== "string" || username === "") return { wrongClaim: method.user_claim };
  const groups = method.groups_claim ? claimValues(readClaim(claims, method.groups_claim)) : [];
  return { caller: Object.freeze({ username, groups: Object.freeze(groups), claims: Object.freeze(claims) }) };
}

export function staticUsers({ methods }: Authority): [name: string, user: StaticUser][] {
  return methods.flatMap((method) => (method.backend === "static" ? [...method.users] : []));
}

/** The static users of this name, one for each method that has one. */
export function usersNamed({ methods }: Authority, username: string): StaticUser[] {
  return methods.flatMap((method) => (method.backend === "static" && method.users.get(username)) || []);
}

export function tokenMethods({ methods }: Authority): (JwtMethod & { readonly name: string })[] {
  return methods.filter((method) => method.backend === "jwt");
}

/** Whether one secret lets both in. Undefined where that depends on the value of an environment variable. */
export async function hasSameSecret(one: StaticUser, other: StaticUser): Promise<boolean | undefined> {
  const [left, right] = [one.secret ?? one.secret_hash, other.secret ?? other.secret_hash];
  if (typeof left === "object" || typeof right === "object")
    return JSON.stringify(left) === JSON.stringify(right) || undefined;
  if ((one.secret === undefined) === (other.secret === undefined)) return left === right;
  return (one.secret_hash ?? other.secret_hash) === (await hashSecret((one.secret ?? other.secret) as string));
}

/** What decides which tokens each key of a method verifies. Undefined if they are fetched. */
export function keyPrints({ keys }: JwtMethod): string[] | undefined {
  return keys?.map(({ kty, crv, x, y, n, e, kid, alg }) => JSON.stringify([kty, crv, x, y, n, e, kid, alg]));
}

/** The claims of a token that an authority's validators read. */
export function claimsRead({ policy }: Authority): string[] {
  return [
    ...new Set(policy.parts.steps.flatMap(({ definition, parameters }) => definition?.claims?.(parameters) ?? [])),
  ];
}

export function isAdmin({ adminGroups }: Pick<Authority, "adminGroups">, { groups }: Caller): boolean {
  return groups.some((group) => adminGroups.includes(group));
}

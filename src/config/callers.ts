// Describes an authority's possible callers, for the commands that analyse a policy offline.

import type { IdentityProvider, ListedUser } from "../authentication/index.ts";
import type { Caller } from "../validator-api/index.ts";
import type { Authority } from "./load.ts";

/** An identity provider, with the name of the authentication method that trusts it. */
export type NamedProvider = IdentityProvider & { readonly name: string };

export function listedUsers({ methods }: Authority): [name: string, user: ListedUser][] {
  return methods.flatMap(({ callers }) => (callers.kind === "list" ? [...callers.users] : []));
}

/** The listed users of this name, one for each method that has such a user. */
export function usersNamed({ methods }: Authority, username: string): ListedUser[] {
  return methods.flatMap(({ callers }) => (callers.kind === "list" && callers.users.get(username)) || []);
}

export function identityProviders({ methods }: Authority): NamedProvider[] {
  return methods.flatMap(({ name, callers }) => (callers.kind === "provider" ? { ...callers, name } : []));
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

export function mayMakeTokens({ tokenGroups }: Pick<Authority, "tokenGroups">, { groups }: Caller): boolean {
  return groups.some((group) => tokenGroups.includes(group));
}

import { useEffect } from "preact/hooks";
import type { AuthorityListing, CallerListing } from "../../src/config/index.ts";
import { type Credentials, fetchJson, NO_CREDENTIALS, urlOf } from "./api.ts";
import { type Task, useTask } from "./use-task.ts";

/**
 * The user who has signed in to an authority. The credentials are held in memory, and never go to another authority.
 */
export interface Session extends CallerListing {
  readonly authority: string;
  readonly credentials: Credentials;
}

export interface SignIn extends Task<Session | undefined> {
  signIn(credentials: Credentials): void;
  signOut(): void;
}

export function useSession(authority: AuthorityListing | undefined): SignIn {
  const { name = "", credentials: kinds = [] } = authority ?? {};
  const [task, start] = useTask<Session | undefined>(name);
  const identify = async (credentials: Credentials): Promise<Session> => ({
    ...(await fetchJson<CallerListing>(urlOf("caller", name), credentials)),
    authority: name,
    credentials,
  });
  // A proxy may have signed the user in already.
  useEffect(
    () => start(async () => (kinds.includes("proxy") ? identify(NO_CREDENTIALS).catch(() => undefined) : undefined)),
    [name],
  );
  return {
    ...task,
    signIn: (credentials) => start(() => identify(credentials)),
    signOut: () => start(async () => undefined),
  };
}

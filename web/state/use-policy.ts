import { useMemo } from "preact/hooks";
import { type CsrSpec, exampleCsr } from "../../src/analysis/advice/index.ts";
import type { AuthorityListing } from "../../src/config/index.ts";
import { type CompiledPolicy, type PublishedPolicy, restorePolicy } from "../../src/policy/index.ts";
import type { Caller } from "../../src/validator-api/index.ts";
import { isBuiltIn } from "../../src/validators/index.ts";
import { BASE, fetchJson, NO_CREDENTIALS, urlOf } from "./api.ts";
import type { Session } from "./use-session.ts";
import { type Task, useLoad } from "./use-task.ts";

export interface LoadedPolicy {
  readonly published: PublishedPolicy;
  readonly policy: CompiledPolicy;
  readonly caller: Caller | undefined;
  readonly example: CsrSpec | undefined;
}

function fetchPolicy(authority: string, session: Session | undefined): Promise<PublishedPolicy> {
  return fetchJson(urlOf("policy", authority), session?.credentials ?? NO_CREDENTIALS);
}

export async function hasChanged(
  authority: string,
  session: Session | undefined,
  { published }: LoadedPolicy,
): Promise<boolean> {
  return JSON.stringify(await fetchPolicy(authority, session).catch(() => published)) !== JSON.stringify(published);
}

async function loadPolicy(authority: string, session: Session | undefined): Promise<LoadedPolicy> {
  const published = await fetchPolicy(authority, session);
  const hasCustom = published.validators.some(({ name, parameters }) => parameters && !isBuiltIn(name));
  // If the custom validators fail to load, they are deferred to the server.
  const custom = hasCustom ? await import(`${BASE}/assets/validators.js`).catch(() => ({})) : {};
  const policy = restorePolicy(published, custom);
  const caller = session && { username: session.user, groups: session.groups, claims: session.claims };
  return { published, policy, caller, example: await exampleCsr(policy, { issuer: published.issuer, caller }) };
}

/** Loads the policy for the signed-in user. The function that it returns loads the policy again. */
export function usePolicy(
  { name, preflight }: AuthorityListing,
  session: Session | undefined,
): [Task<LoadedPolicy | undefined>, () => void] {
  const owner = useMemo(() => ({}), [name, session]);
  return useLoad(owner, async () => (session || preflight === "public" ? await loadPolicy(name, session) : undefined));
}

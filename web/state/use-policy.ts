import { useEffect, useRef, useState } from "preact/hooks";
import { type CsrSpec, exampleCsr } from "../../src/analysis/advice/index.ts";
import { messageOf } from "../../src/base/index.ts";
import type { AuthorityListing } from "../../src/config/index.ts";
import { type CompiledPolicy, type PublishedPolicy, restorePolicy } from "../../src/policy/index.ts";
import { isBuiltIn } from "../../src/validators/index.ts";
import { BASE, type Credentials, fetchPolicy, NO_CREDENTIALS } from "./api.ts";

export interface LoadedPolicy {
  readonly published: PublishedPolicy;
  readonly policy: CompiledPolicy;
  readonly example: CsrSpec | undefined;
}

export interface PolicyState {
  readonly loaded?: LoadedPolicy;
  readonly isLoading?: boolean;
  readonly error?: string;
}

async function loadPolicy(authority: string, credentials: Credentials): Promise<LoadedPolicy> {
  const published = await fetchPolicy(authority, credentials);
  const hasCustom = published.validators.some(({ name, parameters }) => parameters && !isBuiltIn(name));
  // If they do not load, they are deferred to the server.
  const custom = hasCustom ? await import(`${BASE}/assets/validators.js`).catch(() => ({})) : {};
  const policy = restorePolicy(published, custom);
  return { published, policy, example: await exampleCsr(policy, { issuer: published.issuer }) };
}

/** Loads at once where no credentials need typing. Otherwise it waits for `load`. */
export function usePolicy(authority: AuthorityListing): [PolicyState, (credentials: Credentials) => void] {
  const loadsByItself = authority.preflight === "public" || authority.credentials.includes("proxy");
  const [state, setState] = useState<PolicyState & { readonly name?: string }>({});
  const latest = useRef(0);

  function load(credentials: Credentials): void {
    const { name } = authority;
    const attempt = ++latest.current;
    const finish = (result: PolicyState): void => {
      if (attempt === latest.current) setState({ name, ...result });
    };
    finish({ isLoading: true });
    loadPolicy(name, credentials).then(
      (loaded) => finish({ loaded }),
      (error: unknown) => finish({ error: messageOf(error) }),
    );
  }

  useEffect(() => {
    if (loadsByItself) load(NO_CREDENTIALS);
  }, [authority]);

  return [state.name === authority.name ? state : { isLoading: loadsByItself }, load];
}

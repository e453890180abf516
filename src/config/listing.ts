import type { Authority } from "./load.ts";

/** What anyone may know of an authority. */
export interface AuthorityListing {
  readonly name: string;
  readonly preflight: "public" | "authenticated";
  /** `proxy` is a token that a proxy such as Cloudflare Access adds to each request. */
  readonly credentials: readonly ("secret" | "token" | "proxy")[];
  /** Present if it has an ACME directory. */
  readonly acme?: true;
}

export function listAuthority({ name, preflight, methods, acme }: Authority): AuthorityListing {
  const kinds = methods.map((method) => (method.backend === "static" ? "secret" : method.header ? "proxy" : "token"));
  return { name, preflight, credentials: [...new Set(kinds)], ...(acme && { acme: true }) };
}

/** The reply of `GET /v1/caller/:ra`: a caller as the policy will see it. */
export interface CallerListing {
  readonly user: string;
  readonly groups: readonly string[];
  /** Those of the caller's own token. */
  readonly claims: Readonly<Record<string, unknown>>;
  /** Whether it may read the ledger. */
  readonly admin: boolean;
}

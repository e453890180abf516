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

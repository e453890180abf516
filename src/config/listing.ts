import type { CredentialKind } from "../authentication/index.ts";
import type { Authority } from "./load.ts";

/** The facts about an authority that are served without authentication. */
export interface AuthorityListing {
  readonly name: string;
  readonly preflight: "public" | "authenticated";
  readonly credentials: readonly CredentialKind[];
  /** This is present if the authority has an ACME directory. */
  readonly acme?: true;
  /** This is present if the authority has `enrolment_tokens`. */
  readonly enrolment_tokens?: true;
}

export function listAuthority({ name, preflight, methods, acme, tokenGroups }: Authority): AuthorityListing {
  const kinds = methods.map(({ credentialKind }) => credentialKind);
  return {
    name,
    preflight,
    credentials: [...new Set(kinds)],
    ...(acme && { acme: true }),
    ...(tokenGroups.length > 0 && { enrolment_tokens: true }),
  };
}

/** The reply of `GET /v1/caller/:ra`: a caller as the policy will see it. */
export interface CallerListing {
  readonly user: string;
  readonly groups: readonly string[];
  /** The claims of the caller's own token. */
  readonly claims: Readonly<Record<string, unknown>>;
  /** Whether the caller may read the ledger. */
  readonly admin: boolean;
  /** This is present if the caller may make enrolment tokens. */
  readonly enrolment_tokens?: true;
}

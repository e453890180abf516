import type { AuthenticationMethod, Authenticator, CallerSource } from "../../src/authentication/index.ts";
import { resolveSecret } from "../../src/secrets/index.ts";
import type { Host } from "../host/index.ts";

/** An authentication method with its secrets resolved. */
export interface ReadyMethod extends Authenticator {
  readonly name: string;
  readonly callers: CallerSource;
  /** A header that may carry a token, besides Authorization. */
  readonly header: string | undefined;
}

/** Throws a ConfigError if a secret is not set. */
export async function openMethod(
  { name, callers, open }: AuthenticationMethod & { readonly name: string },
  { secrets, fetch }: Pick<Host, "secrets" | "fetch">,
  cache: (key: string) => object = () => ({}),
): Promise<ReadyMethod> {
  const authenticator = await open({
    name,
    resolveSecret: (secret) => resolveSecret(secret, secrets, ["authentication", name]),
    cache,
    fetch,
  });
  return { ...authenticator, name, callers, header: callers.kind === "provider" ? callers.header : undefined };
}

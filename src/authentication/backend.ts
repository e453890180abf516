// What an authentication backend must provide. `static.ts` is the shortest example.

import * as v from "valibot";
import type { Secret } from "../secrets/index.ts";
import type { Caller, Path, Schema } from "../validator-api/index.ts";
import type { CallerSource } from "./caller-source.ts";

export type Credentials = { readonly user: string; readonly secret: string } | { readonly token: string };

export interface Denial {
  /** This goes to the caller and into the audit line, so it holds no part of the credentials. */
  readonly reason: string;
  /** Whether the credentials could have been a guess. A genuine token that has expired is not a guess. */
  readonly isGuess: boolean;
  /** Set only for a name that the config knows, since an unknown name may be a secret typed into the wrong field. */
  readonly knownUser?: string;
}

/** The identity provider could not be asked. The caller is told the message, and the `cause` goes to the audit log. */
export class ProviderUnavailable extends Error {}

/** A listed user with the hash of its present secret. Whatever is derived from this ends when that secret changes. */
export interface SecretHolder {
  readonly username: string;
  readonly secretHash: string;
}

/** An authentication method that is ready for requests. */
export interface Authenticator {
  /** Resolves to undefined if the credentials are not meant for this method. Throws ProviderUnavailable if it cannot tell. */
  verify(credentials: Credentials): Promise<{ caller: Caller } | Denial | undefined>;
  /** Looks up a listed user, for a request that proves who it is from in another way, such as by an ACME account. */
  findUser?(username: string): Promise<{ caller: Caller; holder: SecretHolder } | undefined>;
}

/** What the server lends to a backend, since the engine itself reads no environment and opens no connection. */
export interface BackendServices {
  /** The method's name in the config. */
  readonly name: string;
  /** Throws a ConfigError if the secret is not set. */
  resolveSecret(secret: Secret): string;
  /** Gives the same object for the same key, even after the config is reloaded. It starts out empty. */
  cache(key: string): object;
  fetch(url: string, init: object): Promise<{ readonly status: number }>;
}

/** A secret in a method's section of the config. The tools keep it out of bundles and warn if it is written inline. */
export interface SecretField {
  /** The keys that lead to the secret, starting from the method's section. */
  readonly path: Path;
  readonly value: Secret;
  /** The listed user whose secret this is. Such a secret is only compared, so `secret_hash` can stand in for it. */
  readonly user?: string;
}

/** `proxy` is a token that a reverse proxy adds to each request, so that the page need not ask for it. */
export type CredentialKind = "secret" | "token" | "proxy";

/** One entry under `authentication` in the config, as its backend describes it. */
export interface AuthenticationMethod {
  /** Every caller that the method can produce. `diff`, `who-can` and `lint` know the method by this alone. */
  readonly callers: CallerSource;
  readonly secrets: readonly SecretField[];
  readonly credentialKind: CredentialKind;
  /** This may run while a Worker starts, so it must do no I/O. Throws a ConfigError. */
  open(services: BackendServices): Promise<Authenticator>;
}

/** A backend reads its section of the config into an AuthenticationMethod. */
export type AuthenticationBackend = Schema<AuthenticationMethod>;

export function defineBackend<Settings>(
  schema: Schema<Settings>,
  methodOf: (settings: Settings) => AuthenticationMethod,
): AuthenticationBackend {
  return v.pipe(schema, v.transform(methodOf));
}

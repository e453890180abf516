import type { Holder } from "../../src/config/index.ts";
import type { Caller } from "../../src/kit/index.ts";

export type Credentials = { readonly user: string; readonly secret: string } | { readonly token: string };

export interface Denial {
  /** For the caller and the audit line. It holds no part of the credentials. */
  readonly reason: string;
  /** Whether this could have been a guess. A genuine token that has expired is not one. */
  readonly isGuess: boolean;
  /** Only a name that the config knows: an unknown one may be a secret typed into the wrong field. */
  readonly knownUser?: string;
}

export interface Method {
  readonly name: string;
  /** A further header that may hold a token. */
  readonly header?: string | undefined;
  /** A static user, for a request that proves who it is from in another way. */
  user?(username: string): Promise<{ caller: Caller; holder: Holder } | undefined>;
  /** Undefined if the credentials are not for this method. Throws an HttpError if it cannot tell. */
  verify(credentials: Credentials): Promise<{ caller: Caller } | Denial | undefined>;
}

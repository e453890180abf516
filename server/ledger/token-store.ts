// The part of the ledger that holds one authority's enrolment tokens. It never holds a token itself, only its hash.

import type { Vouching } from "../../src/authentication/index.ts";

export interface StoredToken {
  /** The hash of the token. */
  readonly id: string;
  readonly authority: string;
  /** The user who made the token, and the authentication method that accepted that user. */
  readonly caller: string;
  readonly method: string;
  /** For a listed user: a hash of the token and the user's secret, so that the token ends when that secret changes. */
  readonly secret_tag: string | null;
  /** For an identity provider's caller: what the provider said of that caller. */
  readonly vouching: Vouching | null;
  readonly names: readonly string[];
  readonly created_at: number;
  readonly expires_at: number;
  /** `Ledger.record` makes a token used in the same write that records its certificate, so nothing lies in between. */
  readonly status: "unused" | "used" | "cancelled";
  /** The serial of a used token's certificate. */
  readonly serial: string | null;
}

export type TokenMaker = Pick<StoredToken, "caller" | "method">;

export interface TokenListing {
  readonly now: number;
  /** If this is given, only that maker's tokens are listed. */
  readonly maker: TokenMaker | undefined;
  /** The last token of the previous page. */
  readonly after: Pick<StoredToken, "expires_at" | "id"> | undefined;
  readonly limit: number;
}

/** Each method is atomic, and does no harm if it is repeated after a lost reply. */
export interface TokenStore {
  /** Resolves to false if the same caller has `limit` unused tokens that have not expired. */
  add(token: StoredToken, limit: number): Promise<boolean>;
  /** Strangers send tokens, so this never writes. */
  find(id: string): Promise<StoredToken | undefined>;
  /** The unused tokens that have not expired, latest expiry first. */
  listUnused(listing: TokenListing): Promise<StoredToken[]>;
  /** Resolves to true if the token is now cancelled. Of a cancellation and a racing `Ledger.record`, only one succeeds. */
  cancel(id: string): Promise<boolean>;
}

/** The reply of `POST /v1/tokens/:ra`. */
export interface NewToken {
  readonly token: string;
  readonly id: string;
  readonly expires_at: string;
  readonly names: readonly string[];
  /** The server's URL, as the token carries it. */
  readonly url: string;
  /** Whether the config lets the token's certificate be renewed with no other credential. */
  readonly renewable: boolean;
}

/** A token as `GET /v1/tokens/:ra` lists it, and as `POST /v1/tokens/:ra/:id/cancel` gives it back. */
export interface TokenEntry {
  readonly id: string;
  readonly names: readonly string[];
  readonly caller: string;
  readonly method: string;
  readonly created_at: string;
  readonly expires_at: string;
}

/** The reply of `GET /v1/tokens/:ra`. */
export interface TokenPage {
  readonly tokens: readonly TokenEntry[];
  /** The `cursor` of the next page, or null after the last page. */
  readonly next_cursor: string | null;
  /** Whether other callers' tokens were left out. */
  readonly own_only: boolean;
}

export function tokenEntryOf({ id, names, caller, method, created_at, expires_at }: StoredToken): TokenEntry {
  return {
    id,
    names,
    caller,
    method,
    created_at: new Date(created_at).toISOString(),
    expires_at: new Date(expires_at).toISOString(),
  };
}

// The part of the ledger that holds one authority's ACME accounts, orders and spent nonces.

import { HOUR } from "../../src/base/index.ts";

export const NONCE_LIFETIME_MILLISECONDS = HOUR;

/** A nonce starts with this form of its time, so that nonces sort by age and old ones can be pruned as a range. */
export function nonceTimestamp(time: number): string {
  return time.toString(16).padStart(12, "0");
}

export interface AcmeAccount {
  readonly id: string;
  /** The thumbprint of `jwk`. */
  readonly key_id: string;
  readonly jwk: object;
  readonly caller: string;
  /** A MAC over the caller's secret at registration, so that the account ends when that secret changes. */
  readonly tag: string;
  /** The External Account Binding that the client sent. */
  readonly binding: object;
  readonly contact: readonly string[];
  readonly status: "valid" | "deactivated";
  readonly expires_at: number;
}

export interface AcmeIdentifier {
  readonly type: "dns" | "ip";
  readonly value: string;
}

export interface AcmeOrder {
  readonly account: string;
  readonly id: string;
  readonly identifiers: readonly AcmeIdentifier[];
  readonly not_after: number | null;
  readonly replaces: string | null;
  /** `Ledger.record` makes an order valid in the same write that records its certificate, so nothing lies in between. */
  readonly status: "ready" | "valid";
  /** The `tag` of the order's account. Orders from earlier releases have none. */
  readonly tag: string | null;
  /** The positions of the authorizations that the client has deactivated. */
  readonly deactivated: readonly number[];
  /** The serial of a valid order's certificate. */
  readonly serial: string | null;
  /** Earlier releases stored the certificate and its chain here, as PEM, in place of the serial. */
  readonly certificate: string | null;
  readonly expires_at: number;
}

/** Each method is atomic, so of two racing requests only one makes a given change. Lookups never write. */
export interface AcmeStore {
  /** Resolves to false if the nonce was spent before, and may also do so if the database lost the reply to this call. */
  spendNonce(nonce: string): Promise<boolean>;
  findAccount(by: "id" | "key_id", value: string): Promise<AcmeAccount | undefined>;
  /** Resolves to undefined if the key already has another account, or if `limit` accounts have the same tag. */
  addAccount(account: AcmeAccount, limit: number): Promise<AcmeAccount | undefined>;
  removeAccount(account: AcmeAccount): Promise<void>;
  /** Resolves to undefined if the account has since been deactivated or changed its key, or if a new key is taken. */
  changeAccount(account: AcmeAccount, change: Partial<AcmeAccount>): Promise<AcmeAccount | undefined>;
  /** Resolves to false if `limit` orders with the same tag are ready and have not expired. */
  addOrder(order: AcmeOrder, limit: number): Promise<boolean>;
  findOrder(account: string, id: string): Promise<AcmeOrder | undefined>;
  /** The ids of an account's orders that sort after `after`. */
  listOrders(account: string, after: string, limit: number): Promise<string[]>;
  deactivateAuthorization(order: AcmeOrder, position: number): Promise<void>;
}

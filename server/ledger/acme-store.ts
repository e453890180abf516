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
  readonly status: "ready" | "processing" | "valid";
  /** The positions of the authorizations that the client has deactivated. */
  readonly deactivated: readonly number[];
  readonly claimed_at: number | null;
  /** PEM, with the chain. */
  readonly certificate: string | null;
  readonly expires_at: number;
}

/** Each method is atomic, so of two racing requests only one makes a given change. Lookups never write. */
export interface AcmeStore {
  /** Resolves to false if the nonce was spent before. */
  spendNonce(nonce: string): Promise<boolean>;
  findAccount(by: "id" | "key_id", value: string): Promise<AcmeAccount | undefined>;
  /** Resolves to undefined if the key already has an account. */
  addAccount(account: AcmeAccount): Promise<AcmeAccount | undefined>;
  removeAccount(account: AcmeAccount): Promise<void>;
  /** Resolves to undefined if the account has since been deactivated or changed its key, or if a new key is taken. */
  changeAccount(account: AcmeAccount, change: Partial<AcmeAccount>): Promise<AcmeAccount | undefined>;
  addOrder(order: AcmeOrder): Promise<void>;
  findOrder(account: string, id: string): Promise<AcmeOrder | undefined>;
  /** The ids of an account's orders that sort after `after`. */
  listOrders(account: string, after: string, limit: number): Promise<string[]>;
  /** Moves a ready order to `processing`, and resolves to whether this request did so and may therefore sign. */
  claimOrder(order: AcmeOrder, now: number): Promise<boolean>;
  /** Makes a claimed order ready again. */
  releaseOrder(order: AcmeOrder): Promise<void>;
  /** Makes the order valid, and keeps it for as long as its certificate is valid. */
  completeOrder(order: AcmeOrder, certificate: string, notAfter: number): Promise<AcmeOrder | undefined>;
  deactivateAuthorization(order: AcmeOrder, position: number): Promise<void>;
}

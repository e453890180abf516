// ACME's accounts, orders and spent nonces. Each change is one statement, so that racing requests cannot both make it.

import { HOUR } from "../../src/base/index.ts";
import type { Database, SqlValue } from "./database.ts";
import { lookUp, query } from "./query.ts";

export const NONCE_MILLISECONDS = HOUR;

/** Lists and objects are JSON. */
export interface AccountRow {
  readonly id: string;
  readonly key_id: string;
  readonly jwk: string;
  readonly caller: string;
  /** Ties it to the caller's secret at the time. */
  readonly tag: string;
  readonly binding: string;
  readonly contact: string;
  readonly status: "valid" | "deactivated";
  readonly expires_at: number;
}

export interface OrderRow {
  readonly account: string;
  readonly id: string;
  readonly identifiers: string;
  readonly not_after: number | null;
  readonly replaces: string | null;
  readonly status: "ready" | "processing" | "valid";
  /** The numbers of its deactivated authorizations. */
  readonly deactivated: string;
  readonly claimed_at: number | null;
  /** PEM, with the chain. */
  readonly certificate: string | null;
  readonly expires_at: number;
}

/** How a nonce starts, so that their order is that of their age. */
export function nonceStamp(time: number): string {
  return time.toString(16).padStart(12, "0");
}

const OF_ORDER = "WHERE account = ? AND id = ?";

export class AcmeStore {
  readonly #database: Database;
  readonly #authority: string;
  readonly #onFault: (error: unknown) => never;

  /** `onFault` hears of the database's errors, and throws what the caller should see. */
  constructor(database: Database, authority: string, onFault: (error: unknown) => never) {
    this.#database = database;
    this.#authority = authority;
    this.#onFault = onFault;
  }

  #rows<Row>(sql: string, ...values: SqlValue[]): Promise<Row[]> {
    return query<Row>(this.#database, sql, values).catch(this.#onFault);
  }

  async #changed<Row>(sql: string, ...values: SqlValue[]): Promise<Row | undefined> {
    return (await this.#rows<Row>(`${sql} RETURNING *`, ...values))[0];
  }

  #found<Row>(sql: string, ...values: SqlValue[]): Promise<Row | undefined> {
    return lookUp<Row>(this.#database, sql, values).catch(this.#onFault);
  }

  #insert<Row>(table: string, row: Readonly<Record<string, SqlValue>>): Promise<Row | undefined> {
    const columns = Object.keys(row);
    const sql = `INSERT INTO ${table} (${columns}) VALUES (${columns.map(() => "?")}) ON CONFLICT DO NOTHING`;
    return this.#changed(sql, ...Object.values(row));
  }

  /** False if it was spent before. */
  async spendNonce(nonce: string): Promise<boolean> {
    return (await this.#insert("acme_nonces", { nonce })) !== undefined;
  }

  account(column: "id" | "key_id", value: string): Promise<AccountRow | undefined> {
    return this.#found(`SELECT * FROM acme_accounts WHERE authority = ? AND ${column} = ?`, this.#authority, value);
  }

  /** Undefined if its key already has an account. */
  addAccount(account: AccountRow): Promise<AccountRow | undefined> {
    return this.#insert("acme_accounts", { ...account, authority: this.#authority });
  }

  async removeAccount({ id }: AccountRow): Promise<void> {
    await this.#rows("DELETE FROM acme_accounts WHERE id = ?", id);
  }

  /** Undefined if it has since been deactivated or has changed its key, or if a new key is another account's. */
  changeAccount({ id, key_id }: AccountRow, change: Partial<AccountRow>): Promise<AccountRow | undefined> {
    const assignments = Object.keys(change).map((column) => `${column} = ?`);
    const sql = `UPDATE OR IGNORE acme_accounts SET ${assignments} WHERE id = ? AND key_id = ? AND status = 'valid'`;
    return this.#changed(sql, ...Object.values(change), id, key_id);
  }

  async addOrder(order: OrderRow): Promise<void> {
    await this.#insert("acme_orders", { ...order });
  }

  order(account: string, id: string): Promise<OrderRow | undefined> {
    return this.#found(`SELECT * FROM acme_orders ${OF_ORDER}`, account, id);
  }

  async orderIds(account: string, after: string, limit: number): Promise<string[]> {
    const sql = "SELECT id FROM acme_orders WHERE account = ? AND id > ? ORDER BY id LIMIT ?";
    return (await this.#rows<OrderRow>(sql, account, after, limit)).map(({ id }) => id);
  }

  /** Whether this request is the one that may sign for it. */
  async claimOrder({ account, id }: OrderRow, now: number): Promise<boolean> {
    const sql = `UPDATE acme_orders SET status = 'processing', claimed_at = ? ${OF_ORDER} AND status = 'ready' AND deactivated = '[]'`;
    return (await this.#changed(sql, now, account, id)) !== undefined;
  }

  async releaseOrder({ account, id }: OrderRow): Promise<void> {
    await this.#rows(`UPDATE acme_orders SET status = 'ready' ${OF_ORDER}`, account, id);
  }

  /** It is kept for as long as its certificate is valid. */
  completeOrder({ account, id }: OrderRow, certificate: string, notAfter: number): Promise<OrderRow | undefined> {
    const sql = `UPDATE acme_orders SET status = 'valid', certificate = ?, expires_at = max(expires_at, ?) ${OF_ORDER}`;
    return this.#changed(sql, certificate, notAfter, account, id);
  }

  deactivateAuthorization({ account, id }: OrderRow, number: number): Promise<OrderRow | undefined> {
    const sql = `UPDATE acme_orders SET deactivated = json_insert(deactivated, '$[#]', CAST(? AS INTEGER)) ${OF_ORDER}`;
    return this.#changed(sql, number, account, id);
  }

  issued(serial: string): Promise<{ caller: string; certificate: string; revoked_at?: number | null } | undefined> {
    const sql = "SELECT * FROM decisions INDEXED BY decisions_by_serial WHERE serial = ? AND authority = ?";
    return this.#found(sql, serial, this.#authority);
  }
}

const MAX_PRUNED = 100_000;

/** Three queries. A nonce is kept for twice its life, as isolates' clocks differ. */
export async function pruneAcme(database: Database, now: number): Promise<void> {
  for (const [table, key, condition, limit] of [
    ["acme_nonces", "nonce", "nonce < ?", nonceStamp(now - 2 * NONCE_MILLISECONDS)],
    ["acme_orders", "account, id", "expires_at < ?", now],
    ["acme_accounts", "id", "expires_at < ?", now],
  ] as const) {
    const expired = `SELECT ${key} FROM ${table} WHERE ${condition} LIMIT ${MAX_PRUNED}`;
    await query(database, `DELETE FROM ${table} WHERE (${key}) IN (${expired})`, [limit]);
  }
}

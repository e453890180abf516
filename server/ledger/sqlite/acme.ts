// The AcmeStore in SQLite. Each change is one statement, which is what makes it atomic.

import {
  type AcmeAccount,
  type AcmeOrder,
  type AcmeStore,
  NONCE_LIFETIME_MILLISECONDS,
  nonceTimestamp,
} from "../acme-store.ts";
import type { SqliteConnection, SqlValue } from "./connection.ts";
import { lookUp, query } from "./query.ts";

type StoredRow = Record<string, SqlValue>;

const JSON_COLUMNS = new Set(["jwk", "binding", "contact", "identifiers", "deactivated"]);
const OF_ORDER = "WHERE account = ? AND id = ?";

function storedValues(record: object): SqlValue[] {
  return Object.entries(record).map(([column, value]) => (JSON_COLUMNS.has(column) ? JSON.stringify(value) : value));
}

function recordOf<Result>(row: StoredRow | undefined): Result | undefined {
  if (!row) return undefined;
  const { authority: _, ...columns } = row;
  return Object.fromEntries(
    Object.entries(columns).map(([column, value]) => [
      column,
      JSON_COLUMNS.has(column) ? JSON.parse(value as string) : value,
    ]),
  ) as Result;
}

export class SqliteAcmeStore implements AcmeStore {
  readonly #connection: SqliteConnection;
  readonly #authority: string;

  constructor(connection: SqliteConnection, authority: string) {
    this.#connection = connection;
    this.#authority = authority;
  }

  /** Resolves to the changed row, or to undefined if the statement changed none. */
  async #change<Result>(sql: string, ...values: SqlValue[]): Promise<Result | undefined> {
    return recordOf((await query<StoredRow>(this.#connection, `${sql} RETURNING *`, values))[0]);
  }

  async #find<Result>(sql: string, ...values: SqlValue[]): Promise<Result | undefined> {
    return recordOf(await lookUp<StoredRow>(this.#connection, sql, values));
  }

  #insert<Result>(table: string, record: object): Promise<Result | undefined> {
    const columns = Object.keys(record);
    const sql = `INSERT INTO ${table} (${columns}) VALUES (${columns.map(() => "?")}) ON CONFLICT DO NOTHING`;
    return this.#change(sql, ...storedValues(record));
  }

  async spendNonce(nonce: string): Promise<boolean> {
    return (await this.#insert("acme_nonces", { nonce })) !== undefined;
  }

  findAccount(by: "id" | "key_id", value: string): Promise<AcmeAccount | undefined> {
    return this.#find(`SELECT * FROM acme_accounts WHERE authority = ? AND ${by} = ?`, this.#authority, value);
  }

  addAccount(account: AcmeAccount): Promise<AcmeAccount | undefined> {
    return this.#insert("acme_accounts", { ...account, authority: this.#authority });
  }

  async removeAccount({ id }: AcmeAccount): Promise<void> {
    await this.#change("DELETE FROM acme_accounts WHERE id = ?", id);
  }

  changeAccount({ id, key_id }: AcmeAccount, change: Partial<AcmeAccount>): Promise<AcmeAccount | undefined> {
    const assignments = Object.keys(change).map((column) => `${column} = ?`);
    const sql = `UPDATE OR IGNORE acme_accounts SET ${assignments} WHERE id = ? AND key_id = ? AND status = 'valid'`;
    return this.#change(sql, ...storedValues(change), id, key_id);
  }

  async addOrder(order: AcmeOrder): Promise<void> {
    await this.#insert("acme_orders", order);
  }

  findOrder(account: string, id: string): Promise<AcmeOrder | undefined> {
    return this.#find(`SELECT * FROM acme_orders ${OF_ORDER}`, account, id);
  }

  async listOrders(account: string, after: string, limit: number): Promise<string[]> {
    const sql = "SELECT id FROM acme_orders WHERE account = ? AND id > ? ORDER BY id LIMIT ?";
    return (await query<{ id: string }>(this.#connection, sql, [account, after, limit])).map(({ id }) => id);
  }

  async claimOrder({ account, id }: AcmeOrder, now: number): Promise<boolean> {
    const sql = `UPDATE acme_orders SET status = 'processing', claimed_at = ? ${OF_ORDER} AND status = 'ready' AND deactivated = '[]'`;
    return (await this.#change(sql, now, account, id)) !== undefined;
  }

  async releaseOrder({ account, id }: AcmeOrder): Promise<void> {
    await this.#change(`UPDATE acme_orders SET status = 'ready' ${OF_ORDER}`, account, id);
  }

  completeOrder({ account, id }: AcmeOrder, certificate: string, notAfter: number): Promise<AcmeOrder | undefined> {
    const sql = `UPDATE acme_orders SET status = 'valid', certificate = ?, expires_at = max(expires_at, ?) ${OF_ORDER}`;
    return this.#change(sql, certificate, notAfter, account, id);
  }

  async deactivateAuthorization({ account, id }: AcmeOrder, position: number): Promise<void> {
    const sql = `UPDATE acme_orders SET deactivated = json_insert(deactivated, '$[#]', CAST(? AS INTEGER)) ${OF_ORDER}`;
    await this.#change(sql, position, account, id);
  }
}

const MAX_PRUNED = 100_000;

/** A spent nonce is kept for twice its lifetime, because servers' clocks differ. */
export async function pruneAcme(connection: SqliteConnection, now: number): Promise<void> {
  for (const [table, key, condition, limit] of [
    ["acme_nonces", "nonce", "nonce < ?", nonceTimestamp(now - 2 * NONCE_LIFETIME_MILLISECONDS)],
    ["acme_orders", "account, id", "expires_at < ?", now],
    ["acme_accounts", "id", "expires_at < ?", now],
  ] as const) {
    const expired = `SELECT ${key} FROM ${table} WHERE ${condition} LIMIT ${MAX_PRUNED}`;
    await query(connection, `DELETE FROM ${table} WHERE (${key}) IN (${expired})`, [limit]);
  }
}

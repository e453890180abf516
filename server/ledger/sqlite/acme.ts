// The AcmeStore in SQLite. Each change is one statement, which is what makes it atomic.

import type { AcmeAccount, AcmeOrder, AcmeStore } from "../acme-store.ts";
import { placeholders, type RunQuery, type SqliteConnection, type SqlValue, type Statement } from "./connection.ts";
import { lookUp } from "./query.ts";

type StoredRow = Record<string, SqlValue>;

const JSON_COLUMNS = new Set(["jwk", "binding", "contact", "identifiers", "deactivated"]);
const OF_ORDER = "WHERE account = ? AND id = ?";

function storedValues(record: object): SqlValue[] {
  return Object.entries(record).map(([column, value]) => (JSON_COLUMNS.has(column) ? JSON.stringify(value) : value));
}

function recordOf<Result>(row: StoredRow | undefined): Result | undefined {
  if (!row) return undefined;
  const { authority: _, claimed_at: _unused, ...columns } = row;
  return Object.fromEntries(
    Object.entries(columns).map(([column, value]) => [
      column,
      JSON_COLUMNS.has(column) ? JSON.parse(value as string) : value,
    ]),
  ) as Result;
}

export class SqliteAcmeStore implements AcmeStore {
  readonly #connection: SqliteConnection;
  readonly #write: RunQuery;
  readonly #authority: string;

  constructor(connection: SqliteConnection, write: RunQuery, authority: string) {
    this.#write = write;
    this.#connection = connection;
    this.#authority = authority;
  }

  /** Resolves to the changed row, or to undefined if the statement changed none. */
  async #change<Result>(sql: string, ...values: SqlValue[]): Promise<Result | undefined> {
    return recordOf((await this.#write<StoredRow>(`${sql} RETURNING *`, values))[0]);
  }

  async #find<Result>(sql: string, ...values: SqlValue[]): Promise<Result | undefined> {
    return recordOf(await lookUp<StoredRow>(this.#connection, sql, values));
  }

  /**
   * Inserts the record unless `counted`, a query, gives `limit` rows or more. A record that is there already under the same
   * id counts as inserted, since that is what a retry finds after a lost reply.
   */
  async #insertWithin<Result extends { id: string }>(
    table: string,
    record: Result,
    limit: number,
    counted: Statement,
  ): Promise<boolean> {
    const columns = Object.keys(record);
    const sql = `INSERT INTO ${table} (${columns}) SELECT ${placeholders(columns)} WHERE NOT EXISTS (${counted.sql} LIMIT 1 OFFSET ?)
      ON CONFLICT DO UPDATE SET id = id WHERE id = excluded.id`;
    return (await this.#change(sql, ...storedValues(record), ...counted.values, limit - 1)) !== undefined;
  }

  async spendNonce(nonce: string): Promise<boolean> {
    return (await this.#change("INSERT INTO acme_nonces VALUES (?) ON CONFLICT DO NOTHING", nonce)) !== undefined;
  }

  findAccount(by: "id" | "key_id", value: string): Promise<AcmeAccount | undefined> {
    return this.#find(`SELECT * FROM acme_accounts WHERE authority = ? AND ${by} = ?`, this.#authority, value);
  }

  async addAccount(account: AcmeAccount, limit: number): Promise<AcmeAccount | undefined> {
    const counted = { sql: "SELECT 1 FROM acme_accounts WHERE tag = ?", values: [account.tag] };
    const isAdded = await this.#insertWithin(
      "acme_accounts",
      { ...account, authority: this.#authority },
      limit,
      counted,
    );
    return isAdded ? account : undefined;
  }

  async removeAccount({ id }: AcmeAccount): Promise<void> {
    await this.#change("DELETE FROM acme_accounts WHERE id = ?", id);
  }

  changeAccount(account: AcmeAccount, change: Partial<AcmeAccount>): Promise<AcmeAccount | undefined> {
    const assignments = Object.keys(change).map((column) => `${column} = ?`);
    // An account that is as this change leaves it matches too, since that is what a retry finds after a lost reply.
    const sql = `UPDATE OR IGNORE acme_accounts SET ${assignments} WHERE id = ? AND (key_id, status) IN (VALUES (?, 'valid'), (?, ?))`;
    const { key_id, status = "valid" } = { key_id: account.key_id, ...change };
    return this.#change(sql, ...storedValues(change), account.id, account.key_id, key_id, status);
  }

  addOrder(order: AcmeOrder, limit: number): Promise<boolean> {
    const sql = "SELECT 1 FROM acme_orders WHERE tag = ? AND status = 'ready' AND expires_at > ?";
    return this.#insertWithin("acme_orders", order, limit, { sql, values: [order.tag, Date.now()] });
  }

  async findOrder(account: string, id: string): Promise<AcmeOrder | undefined> {
    const order = await this.#find<AcmeOrder>(`SELECT * FROM acme_orders ${OF_ORDER}`, account, id);
    // An earlier release could leave an order `processing` for good. Such an order may be finalized again.
    return order && { ...order, status: order.status === "valid" ? "valid" : "ready" };
  }

  async listOrders(account: string, after: string, limit: number): Promise<string[]> {
    const sql = "SELECT id FROM acme_orders WHERE account = ? AND id > ? ORDER BY id LIMIT ?";
    return (await this.#connection.query<{ id: string }>(sql, [account, after, limit])).map(({ id }) => id);
  }

  async deactivateAuthorization({ account, id }: AcmeOrder, position: number): Promise<void> {
    const sql = `UPDATE acme_orders SET deactivated = json_insert(deactivated, '$[#]', CAST(? AS INTEGER)) ${OF_ORDER}`;
    await this.#change(sql, position, account, id);
  }
}

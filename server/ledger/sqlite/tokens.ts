// The TokenStore in SQLite. Each change is one statement, which is what makes it atomic.

import type { StoredToken, TokenListing, TokenStore } from "../token-store.ts";
import { placeholders, type SqliteConnection } from "./connection.ts";
import { lookUp, type Queries } from "./query.ts";

type TokenRow = Omit<StoredToken, "names" | "vouching"> & { readonly names: string; readonly vouching: string | null };

function tokenOf(row: TokenRow): StoredToken {
  return { ...row, names: JSON.parse(row.names), vouching: JSON.parse(row.vouching ?? "null") };
}

export class SqliteTokenStore implements TokenStore {
  readonly #connection: SqliteConnection;
  readonly #queries: Queries;
  readonly #authorities: readonly string[];
  readonly #isOwn: string;

  constructor(connection: SqliteConnection, queries: Queries, authorities: readonly string[]) {
    this.#connection = connection;
    this.#queries = queries;
    this.#authorities = authorities;
    this.#isOwn = `authority IN (${placeholders(authorities)})`;
  }

  async add(token: StoredToken, limit: number): Promise<boolean> {
    const { names, vouching, id, caller, created_at } = token;
    const row: TokenRow = { ...token, names: JSON.stringify(names), vouching: vouching && JSON.stringify(vouching) };
    const columns = Object.keys(row);
    // The token itself is not counted, and may be there already, since that is what a retry finds after a lost reply.
    const sql = `INSERT INTO enrolment_tokens (${columns}) SELECT ${placeholders(columns)} WHERE NOT EXISTS (
      SELECT 1 FROM enrolment_tokens INDEXED BY enrolment_tokens_by_caller
      WHERE ${this.#isOwn} AND caller = ? AND status = 'unused' AND expires_at > ? AND id != ? LIMIT 1 OFFSET ?
    ) ON CONFLICT DO UPDATE SET id = id RETURNING id`;
    const values = [...Object.values(row), ...this.#authorities, caller, created_at, id, limit - 1];
    return (await this.#queries.write(sql, values)).length > 0;
  }

  async find(id: string): Promise<StoredToken | undefined> {
    const sql = `SELECT * FROM enrolment_tokens WHERE id = ? AND ${this.#isOwn}`;
    const row = await lookUp<TokenRow>(this.#connection, sql, [id, ...this.#authorities]);
    return row && tokenOf(row);
  }

  async listUnused({ now, maker, after, limit }: TokenListing): Promise<StoredToken[]> {
    const sql = `SELECT * FROM enrolment_tokens INDEXED BY enrolment_tokens_by_${maker ? "caller" : "expiry"}
      WHERE ${this.#isOwn} AND status = 'unused' AND expires_at > ?
        ${maker ? "AND caller = ? AND method = ?" : ""} ${after ? "AND (expires_at, id) < (?, ?)" : ""}
      ORDER BY expires_at DESC, id DESC LIMIT ?`;
    const values = [
      ...this.#authorities,
      now,
      ...(maker ? [maker.caller, maker.method] : []),
      ...(after ? [after.expires_at, after.id] : []),
      limit,
    ];
    return (await this.#queries.read<TokenRow>(sql, values)).map(tokenOf);
  }

  async cancel(id: string): Promise<boolean> {
    const sql = `UPDATE enrolment_tokens SET status = 'cancelled' WHERE id = ? AND ${this.#isOwn} AND status != 'used' RETURNING id`;
    return (await this.#queries.write(sql, [id, ...this.#authorities])).length > 0;
  }
}

// The ledger's Database on a SQLite file.

import { once } from "node:events";
import { closeSync, mkdirSync, openSync } from "node:fs";
import { dirname, join } from "node:path";
import { Worker } from "node:worker_threads";
import type { Database, SqlValue, Statement } from "../../server/ledger/index.ts";
import { migrate } from "../../server/ledger/index.ts";
import { messageOf } from "../../src/base/index.ts";
import { fileError, PACKAGE_ROOT, RpcChannel } from "../system/index.ts";
import type { Sql } from "./sqlite-thread.ts";

type BoundStatement = Statement & { readonly bound: Sql };

export class SqliteDatabase implements Database {
  readonly #thread: Worker;
  readonly #questions: RpcChannel<readonly Sql[], unknown[]>;

  /** Makes or migrates the file. Throws a UsageError. */
  static async open(file: string): Promise<SqliteDatabase> {
    let database: SqliteDatabase | undefined;
    try {
      mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
      closeSync(openSync(file, "a", 0o600));
      database = new SqliteDatabase(file);
      await migrate(database);
      return database;
    } catch (error) {
      await database?.close();
      throw fileError("open the ledger", file, error);
    }
  }

  private constructor(file: string) {
    this.#questions = new RpcChannel((statements) => this.#thread.postMessage(statements));
    this.#thread = new Worker(join(PACKAGE_ROOT, "dist/cli/sqlite-thread.js"), {
      workerData: file,
      execArgv: ["--disable-warning=ExperimentalWarning"],
    })
      .on("message", (reply) => this.#questions.hear(reply))
      .on("error", (error) => this.#questions.end(messageOf(error)))
      .on("exit", () => this.#questions.end("the ledger is closed"));
  }

  prepare(sql: string, values: readonly SqlValue[] = []): BoundStatement {
    const bound: Sql = [sql, values];
    return {
      bound,
      bind: (...given) => this.prepare(sql, given),
      all: async <Row>() => ({ results: (await this.#questions.ask([bound])) as Row[] }),
    };
  }

  batch(statements: Statement[]): Promise<unknown> {
    return this.#questions.ask(statements.map((statement) => (statement as BoundStatement).bound));
  }

  /** After whatever was already asked. */
  async close(): Promise<void> {
    if (this.#questions.hasEnded) return;
    this.#thread.postMessage(null);
    await once(this.#thread, "exit").catch(() => undefined);
  }
}

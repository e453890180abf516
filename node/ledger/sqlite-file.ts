// The ledger's connection to a SQLite file, through the thread that owns the file.

import { once } from "node:events";
import { closeSync, mkdirSync, openSync } from "node:fs";
import { dirname, join } from "node:path";
import { Worker } from "node:worker_threads";
import { LedgerError } from "../../server/ledger/index.ts";
import { migrate, type SqliteConnection, type SqlValue, type Statement } from "../../server/ledger/sqlite/index.ts";
import { messageOf } from "../../src/base/index.ts";
import { fileError, PACKAGE_ROOT, RpcChannel } from "../system/index.ts";

export class SqliteFile implements SqliteConnection {
  readonly #thread: Worker;
  readonly #channel: RpcChannel<readonly Statement[], unknown[]>;

  /** Creates or migrates the file. Throws a UsageError. */
  static async open(path: string): Promise<SqliteFile> {
    let file: SqliteFile | undefined;
    try {
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      closeSync(openSync(path, "a", 0o600));
      file = new SqliteFile(path);
      await migrate(file);
      return file;
    } catch (error) {
      await file?.close();
      throw fileError("open the ledger", path, error);
    }
  }

  private constructor(path: string) {
    this.#channel = new RpcChannel((statements) => this.#thread.postMessage(statements));
    this.#thread = new Worker(join(PACKAGE_ROOT, "dist/cli/sqlite-thread.js"), {
      workerData: path,
      execArgv: ["--disable-warning=ExperimentalWarning"],
    })
      .on("message", (reply) => this.#channel.receive(reply))
      .on("error", (error) => this.#channel.close(messageOf(error)))
      .on("exit", () => this.#channel.close("the ledger is closed"));
  }

  #run(statements: readonly Statement[]): Promise<unknown[]> {
    return this.#channel.call(statements).catch((error: unknown) => {
      throw new LedgerError(messageOf(error));
    });
  }

  query<Row>(sql: string, values: readonly SqlValue[]): Promise<Row[]> {
    return this.#run([{ sql, values }]) as Promise<Row[]>;
  }

  async transaction(statements: readonly Statement[]): Promise<void> {
    await this.#run(statements);
  }

  /** Statements that were already sent are run first. */
  async close(): Promise<void> {
    if (this.#channel.isClosed) return;
    this.#thread.postMessage(null);
    await once(this.#thread, "exit").catch(() => undefined);
  }
}

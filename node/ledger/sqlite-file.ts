// The ledger's connection to a SQLite file, through threads.

import { once } from "node:events";
import { closeSync, mkdirSync, openSync } from "node:fs";
import { dirname, join } from "node:path";
import { Worker } from "node:worker_threads";
import { LedgerError } from "../../server/ledger/index.ts";
import { migrate, type RunQuery, type SqliteConnection, type Statement } from "../../server/ledger/sqlite/index.ts";
import { messageOf } from "../../src/base/index.ts";
import { fileError, PACKAGE_ROOT, RpcChannel } from "../system/index.ts";
import type { ThreadSettings } from "./sqlite-thread.ts";

/** One connection to the file, in a thread of its own. */
class SqliteThread {
  readonly #thread: Worker;
  readonly #channel: RpcChannel<readonly Statement[], unknown[]>;

  constructor(workerData: ThreadSettings) {
    this.#channel = new RpcChannel((statements) => this.#thread.postMessage(statements));
    this.#thread = new Worker(join(PACKAGE_ROOT, "dist/cli/sqlite-thread.js"), {
      workerData,
      execArgv: ["--disable-warning=ExperimentalWarning"],
    })
      .on("message", (reply) => this.#channel.receive(reply))
      .on("error", (error) => this.#channel.close(messageOf(error)))
      .on("exit", () => this.#channel.close("the ledger is closed"));
  }

  run<Row>(statements: readonly Statement[]): Promise<Row[]> {
    return (this.#channel.call(statements) as Promise<Row[]>).catch((error: unknown) => {
      throw new LedgerError(messageOf(error));
    });
  }

  /** Statements that were already sent are run first. */
  async close(): Promise<void> {
    if (this.#channel.isClosed) return;
    this.#thread.postMessage(null);
    await once(this.#thread, "exit").catch(() => undefined);
  }
}

/** Long reads have a connection of their own, since in write-ahead mode a reader holds up no writer. */
export class SqliteFile implements SqliteConnection {
  readonly #writer: SqliteThread;
  #reader: SqliteThread | undefined;

  /** Creates or migrates the file. Throws a UsageError. */
  static async open(path: string): Promise<SqliteFile> {
    let file: SqliteFile | undefined;
    try {
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      closeSync(openSync(path, "a", 0o600));
      file = new SqliteFile(path);
      await migrate(file);
      file.#reader = new SqliteThread({ path, readOnly: true });
      await file.slowRead("SELECT 1", []);
      return file;
    } catch (error) {
      await file?.close();
      throw fileError("open the ledger", path, error);
    }
  }

  private constructor(path: string) {
    this.#writer = new SqliteThread({ path, readOnly: false });
  }

  readonly query: RunQuery = (sql, values) => this.#writer.run([{ sql, values }]);

  readonly slowRead: RunQuery = (sql, values) => (this.#reader ?? this.#writer).run([{ sql, values }]);

  async transaction(statements: readonly Statement[]): Promise<void> {
    await this.#writer.run(statements);
  }

  /** The writer closes last, since the last connection to close folds the write-ahead log into the file. */
  async close(): Promise<void> {
    await this.#reader?.close();
    await this.#writer.close();
  }
}

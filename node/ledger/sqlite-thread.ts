// A thread with one connection to the ledger, so that requests are validated and signed while a commit waits for the disk.

import { statSync } from "node:fs";
import { DatabaseSync, type StatementSync } from "node:sqlite";
import { parentPort, workerData } from "node:worker_threads";
import type { Statement } from "../../server/ledger/sqlite/index.ts";
import { replyOf } from "../system/index.ts";

export interface ThreadSettings {
  readonly path: string;
  readonly readOnly: boolean;
}

// Most statements come from a small fixed set, but the statement of a search depends on its terms.
const MAX_PREPARED = 500;
const prepared = new Map<string, StatementSync>();

const { path: file, readOnly } = workerData as ThreadSettings;
const { ino } = statSync(file, { bigint: true });
const database = new DatabaseSync(file, { readOnly, timeout: 2000 });
// FULL syncs the write-ahead log at every commit. NORMAL could lose the latest commits in a power cut.
if (!readOnly) database.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON");

function run({ sql, values }: Statement): unknown[] {
  if (prepared.size === MAX_PREPARED) prepared.clear();
  if (!prepared.has(sql)) prepared.set(sql, database.prepare(sql));
  return (prepared.get(sql) as StatementSync).all(...values);
}

/** Gives the rows of the last statement. */
function transact(statements: readonly Statement[]): unknown[] {
  if (statements.length === 1) return run(statements[0] as Statement);
  database.exec("BEGIN IMMEDIATE");
  try {
    const rows = statements.map(run).at(-1) ?? [];
    database.exec("COMMIT");
    return rows;
  } finally {
    if (database.isTransaction) database.exec("ROLLBACK");
  }
}

/** SQLite goes on committing to a file that was deleted, and all of that is lost when it closes. */
function ifStillThere(rows: unknown[]): unknown[] {
  if (statSync(file, { bigint: true, throwIfNoEntry: false })?.ino === ino) return rows;
  throw new Error(`${file} was moved, deleted or replaced. Put it back, or restart`);
}

parentPort?.on("message", (statements: readonly Statement[] | null) => {
  if (statements) return parentPort?.postMessage(replyOf(() => ifStillThere(transact(statements))));
  database.close();
  parentPort?.close();
});

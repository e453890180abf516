// Copies a ledger into one consistent file, while a server goes on writing to it.

import { once } from "node:events";
import { closeSync, existsSync, fsyncSync, openSync, readSync, renameSync, rmSync, statSync } from "node:fs";
import type { DatabaseSync } from "node:sqlite";
import { Worker } from "node:worker_threads";
import { fileError, followLinks, shownPath, UsageError } from "../system/index.ts";

const SQLITE_HEADER = "SQLite format 3\0";

function withFile<Result>(path: string, flags: string, use: (descriptor: number) => Result): Result {
  const descriptor = openSync(path, flags, 0o600);
  try {
    return use(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** An earlier backup may be replaced, but not a ledger that is in use, and not a file of another kind. */
function assertReplaceable(target: string, source: string): void {
  const existing = statSync(target, { throwIfNoEntry: false });
  const refuse = (why: string): never => {
    throw new UsageError(`${shownPath(target)} ${why}. Give another file name for the backup`);
  };
  if (existsSync(`${target}-wal`)) refuse("has a write-ahead log beside it, so it is a database in use");
  if (!existing) return;
  const { dev, ino } = statSync(source);
  if (existing.dev === dev && existing.ino === ino) refuse("is the ledger itself");
  if (!existing.isFile()) refuse("is not a file");
  const header = Buffer.alloc(SQLITE_HEADER.length);
  withFile(target, "r", (descriptor) => readSync(descriptor, header));
  if (existing.size > 0 && header.toString("latin1") !== SQLITE_HEADER) refuse("exists, and is not an earlier backup");
}

const SYNC_THREAD = `const fs = process.getBuiltinModule("node:fs");
const descriptor = fs.openSync(process.getBuiltinModule("node:worker_threads").workerData, "r+");
setInterval(() => fs.fdatasyncSync(descriptor), 10);`;

/** Syncs the file in small steps while `write` runs. One large sync at the end would hold up the server's commits to the same disk. */
async function syncingMeanwhile(path: string, write: () => void): Promise<void> {
  const thread = new Worker(SYNC_THREAD, { eval: true, workerData: path });
  const failures: unknown[] = [];
  thread.on("error", (error) => failures.push(error));
  try {
    await once(thread, "online");
    write();
  } finally {
    await thread.terminate();
  }
  if (failures.length > 0) throw failures[0];
  withFile(path, "r+", fsyncSync);
}

/**
 * The write-ahead log grows for as long as the snapshot is read. If the backup does not move that log into the ledger, the
 * server does so in its next commit, and signing waits.
 */
function checkpoint(database: DatabaseSync): void {
  try {
    database.exec("PRAGMA wal_checkpoint(PASSIVE)");
  } catch {
    // A user who may only read the ledger leaves the checkpoint to the server.
  }
}

/** Resolves to how many decisions the backup has. The file appears only once it is whole. Throws a UsageError. */
export async function backUpLedger(source: string, path: string): Promise<number> {
  const { DatabaseSync } = await import("node:sqlite");
  const inDatabase = <Result>(file: string, use: (database: DatabaseSync) => Result): Result => {
    const database = new DatabaseSync(file, { timeout: 5000 });
    try {
      return use(database);
    } finally {
      database.close();
    }
  };
  const target = followLinks(path);
  const temporary = `${target}.${crypto.randomUUID().slice(0, 8)}.tmp`;
  try {
    assertReplaceable(target, source);
    withFile(temporary, "wx", () => undefined);
    await syncingMeanwhile(temporary, () =>
      inDatabase(source, (database) => {
        // VACUUM INTO reads one snapshot. SQLite's backup interface starts again after every write, so under load it never ends.
        database.prepare("VACUUM INTO ?").run(temporary);
        checkpoint(database);
      }),
    );
    const counted = inDatabase(temporary, (database) =>
      database.prepare("SELECT count(*) AS rows FROM decisions").get(),
    );
    renameSync(temporary, target);
    return counted?.rows as number;
  } catch (error) {
    throw error instanceof UsageError ? error : fileError(`back up ${shownPath(source)} to`, path, error);
  } finally {
    rmSync(temporary, { force: true });
  }
}

// Reads a ledger's file directly, which is safe while a server is writing to it.

import type { Ledger } from "../../server/ledger/index.ts";
import { SqliteLedger } from "../../server/ledger/sqlite/index.ts";

export async function openReadOnlyLedger(path: string): Promise<Pick<Ledger, "search">> {
  // This is loaded on demand, because the commands that need no ledger also run on a Node that lacks it.
  const { DatabaseSync } = await import("node:sqlite");
  const database = new DatabaseSync(path, { readOnly: true, timeout: 5000 });
  const isEmpty = !database.prepare("SELECT 1 FROM sqlite_master WHERE name = 'decisions'").get();
  return new SqliteLedger({
    query: async (sql, values) => (isEmpty ? [] : (database.prepare(sql).all(...values) as never[])),
    transaction: () => Promise.reject(new Error("the ledger is open for reading only")),
  });
}

import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import {
  LARGEST_PAGE,
  type LedgerEntry,
  type LedgerPage,
  type RunQuery,
  type Search,
  SearchError,
  searchLedger,
  termsOf,
} from "../../ledger/index.ts";
import { Server, type ServerOptions } from "../client/server.ts";
import { stateFolder } from "../project/project.ts";
import { UsageError } from "../system/exit.ts";
import { shownPath } from "../system/files.ts";

export type LedgerOptions = ServerOptions & { readonly config: string; readonly state?: string };
export type Ledger = (authority: string, search: Search) => Promise<LedgerPage>;

export class NoLedger extends UsageError {}

/** Reads Miniflare's SQLite file directly, which is safe while `kedge dev` is writing to it. */
async function localLedger(state: string): Promise<Ledger> {
  const folder = join(state, "ledger/d1/miniflare-D1DatabaseObject");
  const file = existsSync(folder) ? readdirSync(folder).find((name) => /^[0-9a-f]{64}\.sqlite$/.test(name)) : undefined;
  if (!file)
    throw new NoLedger(
      `There is no ledger in ${shownPath(state)}. \`kedge dev\` keeps one; --state names another folder, and --url a deployed Kedge`,
    );
  const { DatabaseSync } = await import("node:sqlite");
  const database = new DatabaseSync(join(folder, file), { readOnly: true, timeout: 5000 });
  const isEmpty = !database.prepare("SELECT 1 FROM sqlite_master WHERE name = 'decisions'").get();
  const run: RunQuery = async (sql, values) => (isEmpty ? [] : (database.prepare(sql).all(...values) as never[]));
  return async (authority, search) => {
    try {
      return await searchLedger(run, termsOf(authority, search));
    } catch (error) {
      throw error instanceof SearchError ? new UsageError(error.message) : error;
    }
  };
}

function remoteLedger(server: Server): Ledger {
  return async (authority, search) => {
    const query = new URLSearchParams(
      Object.entries(search).filter((pair): pair is [string, string] => pair[1] !== undefined),
    );
    return server.parse<LedgerPage>((await server.call("certs", authority, { query: String(query) })).body, "entries");
  };
}

export async function openLedger(options: LedgerOptions): Promise<Ledger> {
  return options.url === undefined ? await localLedger(stateFolder(options)) : remoteLedger(new Server(options));
}

/** Every match, holding one page at a time. */
export async function* entriesOf(ledger: Ledger, authority: string, search: Search): AsyncGenerator<LedgerEntry> {
  let cursor: string | undefined;
  do {
    const page = await ledger(authority, { ...search, limit: String(LARGEST_PAGE), cursor });
    yield* page.entries;
    cursor = page.next_cursor ?? undefined;
    // The local ledger answers at once. Without a turn of the event loop, finished writes would pile up unreleased.
    await setImmediate();
  } while (cursor);
}

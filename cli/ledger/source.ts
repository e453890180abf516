import { setImmediate } from "node:timers/promises";
import { ArchiveFolder, ledgerFiles, openReadOnlyLedger } from "../../node/ledger/index.ts";
import { fileError, shownPath, UsageError } from "../../node/system/index.ts";
import {
  type Archive,
  type LedgerEntry,
  type LedgerPage,
  MAX_PAGE_SIZE,
  type Search,
  SearchError,
  termsOf,
} from "../../server/ledger/index.ts";
import { Server, type ServerOptions } from "../client/server.ts";
import { readProjectFile, stateFolder } from "../project/project.ts";

export type LedgerOptions = ServerOptions & { readonly config: string; readonly state?: string };
export type Ledger = (authority: string, search: Search) => Promise<LedgerPage>;

export class NoLedger extends UsageError {}

/** Gives all the names of an authority. The ledger can be read without a config, and the name then stands alone. */
async function namesIn(configPath: string): Promise<(name: string) => string[]> {
  const file = await readProjectFile(configPath).catch(() => undefined);
  const all = Object.entries(file?.registration_authority ?? {}).map(([name, { former_names }]) => [
    name,
    ...former_names,
  ]);
  return (name) => all.find((names) => names.includes(name)) ?? [name];
}

async function ledgerIn(
  file: string,
  archive: Archive | undefined,
  namesOf: (name: string) => string[],
): Promise<Ledger> {
  const fail = (error: unknown): never => {
    throw error instanceof SearchError ? new UsageError(error.message) : fileError("read the ledger", file, error);
  };
  const ledger = await openReadOnlyLedger(file).catch(fail);
  const search: Ledger = async (authority, terms) => await ledger.search(termsOf(namesOf(authority), terms), archive);
  return (authority, terms) => search(authority, terms).catch(fail);
}

/** If `kedge serve` and `kedge dev` have each kept a ledger, a search goes through both, in that order. */
async function localLedger(options: LedgerOptions): Promise<Ledger> {
  const [state, namesOf] = [stateFolder(options), await namesIn(options.config)];
  const ledgers = await Promise.all(
    ledgerFiles(state).map((file, index) =>
      ledgerIn(file, index === 0 ? new ArchiveFolder(state) : undefined, namesOf),
    ),
  );
  if (ledgers.length === 0)
    throw new NoLedger(
      `There is no ledger in ${shownPath(state)}. \`kedge serve\` and \`kedge dev\` keep one; --state names another folder, and --url a deployed Kedge`,
    );
  return async (authority, search) => {
    const [place, cursor] = search.cursor?.split(" ") ?? [];
    const index = Number(place ?? 0);
    const { entries, next_cursor } = await (ledgers[index] as Ledger)(authority, { ...search, cursor });
    const following = index + 1 < ledgers.length ? String(index + 1) : null;
    return { entries, next_cursor: next_cursor ? `${index} ${next_cursor}` : following };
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
  return options.url === undefined ? await localLedger(options) : remoteLedger(new Server(options));
}

/** Every match, holding one page at a time. */
export async function* entriesOf(ledger: Ledger, authority: string, search: Search): AsyncGenerator<LedgerEntry> {
  let cursor: string | undefined;
  do {
    const page = await ledger(authority, { ...search, limit: String(MAX_PAGE_SIZE), cursor });
    yield* page.entries;
    cursor = page.next_cursor ?? undefined;
    // The local ledger answers at once. Without a turn of the event loop, finished writes would pile up unreleased.
    await setImmediate();
  } while (cursor);
}

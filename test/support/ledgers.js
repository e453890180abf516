// Each kind of ledger, empty, with two clients on it as two servers would be.

import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { SqliteFile } from "../../node/ledger/index.ts";
import { migrate, SqliteLedger } from "../../server/ledger/sqlite/index.ts";
import { d1Connection } from "../../worker/d1.ts";
import { atEnd, emptyFolder } from "./fixture.js";

export const LEDGERS = {
  async D1() {
    const modules = [{ type: "ESModule", path: "worker.js", contents: "export default {};" }];
    const miniflare = new Miniflare(convertV4MiniflareOptions({ modules, d1Databases: ["LEDGER"], cf: false }));
    atEnd(() => miniflare.dispose());
    const connection = d1Connection(await miniflare.getD1Database("LEDGER"));
    await Promise.all([migrate(connection), migrate(connection)]);
    return [new SqliteLedger(connection), new SqliteLedger(connection)];
  },
  async "node:sqlite"() {
    const path = emptyFolder().path("ledger.sqlite");
    const files = [await SqliteFile.open(path), await SqliteFile.open(path)];
    atEnd(() => Promise.all(files.map((file) => file.close())));
    return files.map((file) => new SqliteLedger(file));
  },
};

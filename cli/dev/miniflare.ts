import { join } from "node:path";
import { convertV4MiniflareOptions, type MiniflareOptions } from "miniflare";
import { LEDGER_BINDING } from "../../server/ledger/index.ts";

/** Also in wrangler.toml. */
export const COMPATIBILITY_DATE = "2026-12-01";

export interface RuntimeSettings {
  readonly script: string;
  readonly secrets: Record<string, string>;
  readonly port: number;
  /** Where the ledger is kept. Without it there is no ledger. */
  readonly state?: string;
  readonly tls?: { readonly cert: string; readonly key: string } | undefined;
  readonly onLog: (line: string) => void;
}

export function runtimeOptions({ script, secrets, port, state, tls, onLog }: RuntimeSettings): MiniflareOptions {
  return convertV4MiniflareOptions({
    name: "kedge",
    modules: [{ type: "ESModule", path: "worker.js", contents: script }],
    compatibilityDate: COMPATIBILITY_DATE,
    bindings: secrets,
    // Miniflare believes a client's CF-Connecting-IP, so it must never listen beyond loopback.
    host: "127.0.0.1",
    port,
    ...(tls && { httpsCert: tls.cert, httpsKey: tls.key }),
    cf: false,
    logRequests: false,
    handleStructuredLogs: ({ message }) => onLog(message),
    // The id decides the name of the database's file, so changing it would orphan every local ledger.
    ...(state && { d1Databases: { [LEDGER_BINDING]: "kedge-ledger" }, resourcePersistencePath: join(state, "ledger") }),
  });
}

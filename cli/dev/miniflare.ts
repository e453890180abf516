import { join } from "node:path";
import { convertV4MiniflareOptions, type MiniflareOptions } from "miniflare";
import { LEDGER_BINDING } from "../../worker/tools/index.ts";

/** This must match `compatibility_date` in wrangler.toml. */
export const COMPATIBILITY_DATE = "2026-12-01";

export interface RuntimeSettings {
  readonly script: string;
  readonly secrets: Record<string, string>;
  readonly port: number;
  /** The state folder, in which the ledger is kept. If it is left out, the Worker has no ledger. */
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
    // Miniflare trusts the CF-Connecting-IP header that a client sends, so it must listen only on loopback.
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

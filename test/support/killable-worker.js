// Serves a Worker from a process of its own, so that a test can kill it. Its ledger is where `kedge dev` keeps one.

import { readFileSync } from "node:fs";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { COMPATIBILITY_DATE } from "../../cli/dev/miniflare.ts";

const miniflare = new Miniflare(
  convertV4MiniflareOptions({
    modules: [{ type: "ESModule", path: "worker.js", contents: readFileSync("worker.js", "utf8") }],
    compatibilityDate: COMPATIBILITY_DATE,
    bindings: { CERT: readFileSync("ca.crt", "utf8"), KEY: readFileSync("ca.key", "utf8") },
    d1Databases: ["LEDGER"],
    resourcePersistencePath: ".kedge/ledger",
    // With no proxy in between, the Worker sees a client go.
    unsafeDirectSockets: [{ host: "127.0.0.1", port: 0 }],
    cf: false,
    handleStructuredLogs: () => undefined,
  }),
);
console.log(`Serving ${(await miniflare.unsafeGetDirectURL()).origin}`);

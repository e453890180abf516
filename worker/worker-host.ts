import type { Context } from "hono";
import type { AuditLog, Fetch, Host } from "../server/host/index.ts";
import type { Archive, Ledger } from "../server/ledger/index.ts";
import { SqliteLedger } from "../server/ledger/sqlite/index.ts";
import { portableSigners } from "../server/signers/index.ts";
import { escapedJson } from "../src/base/index.ts";
import type { KeyOpeners } from "../src/config/index.ts";
import type { Environment } from "../src/secrets/index.ts";
import { configError } from "../src/validator-api/index.ts";
import { type D1Database, d1Connection, LEDGER_BINDING } from "./d1.ts";
import { type R2Bucket, r2Archive } from "./r2.ts";

const CONSOLE: AuditLog = {
  async write(record) {
    console.log(escapedJson(record));
    return true;
  },
};

// workerd throws if its fetch is called as a method of another object.
const FETCH: Fetch = (input, init) => fetch(input, init);
const SIGNERS = portableSigners(FETCH);

/** Requests share a ledger, so that their decisions can be committed together. */
const ledgers = new WeakMap<D1Database, Ledger>();

function ledgerIn(database: D1Database): Ledger {
  // Before the compatibility date 2024-10-14, one request cannot safely wake another, which a group commit needs.
  const { Cloudflare } = globalThis as { Cloudflare?: { compatibilityFlags?: Record<string, boolean> } };
  const canWakeOthers = Cloudflare?.compatibilityFlags?.handle_cross_request_promise_resolution !== false;
  return new SqliteLedger(d1Connection(database), canWakeOthers ? undefined : false);
}

/** Cloudflare gives a Worker its bindings with each request, so each request has a host of its own. */
export class WorkerHost implements Host {
  readonly secrets: Environment;
  readonly signers: KeyOpeners = SIGNERS;
  readonly fetch: Fetch = FETCH;
  readonly auditLog: AuditLog = CONSOLE;
  readonly #context: Context | undefined;

  constructor(env: object, context?: Context) {
    this.secrets = env as Environment;
    this.#context = context;
  }

  ledger(): Ledger {
    const database = this.secrets[LEDGER_BINDING] as D1Database | undefined;
    if (typeof database?.prepare !== "function")
      throw configError(
        ["ledger"],
        `the Worker has no D1 binding named ${LEDGER_BINDING}. Add one, or set "ledger": false`,
      );
    if (!ledgers.has(database)) ledgers.set(database, ledgerIn(database));
    return ledgers.get(database) as Ledger;
  }

  archive(): Archive | undefined {
    // A Worker that mounts Kedge may have something other than a bucket under this name.
    const bucket = this.secrets.ARCHIVE as (R2Bucket & { createMultipartUpload?: unknown }) | undefined;
    return bucket?.createMultipartUpload ? r2Archive(bucket) : undefined;
  }

  /** Cloudflare overwrites whatever a client sends in this header, whereas a client can forge X-Forwarded-For. */
  clientAddress({ headers }: Request): string | undefined {
    return headers.get("CF-Connecting-IP") ?? undefined;
  }

  keepAlive(work: Promise<unknown>): void {
    try {
      this.#context?.executionCtx.waitUntil(work.catch(() => undefined));
    } catch {
      // Hono throws if a Worker that mounts the app has not passed its execution context on.
    }
  }
}

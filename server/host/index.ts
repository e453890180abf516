// What the server needs from the place where it runs. worker/ and node/ each implement this.

import type { KeyOpeners } from "../../src/config/index.ts";
import type { Environment } from "../../src/secrets/index.ts";
import type { Archive, Ledger } from "../ledger/index.ts";

export interface AuditRecord {
  readonly event: string;
  readonly [detail: string]: unknown;
}

export interface AuditLog {
  /** Whether lines have been waiting for seconds for a reader that takes none. They are written once it reads again. */
  readonly isStalled?: boolean;
  /** Writes the record as one line, and resolves to true once the log has taken it whole, or to false if it fails or stalls. */
  write(record: AuditRecord): Promise<boolean>;
}

export type Fetch = (input: string | Request, init?: RequestInit) => Promise<Response>;

/** A host also calls `runHourlyJob` once an hour, by whatever scheduler it has. */
export interface Host {
  /** The values of the config's secrets. */
  readonly secrets: Environment;
  /** The signing backends that this host can reach. */
  readonly signers: KeyOpeners;
  readonly auditLog: AuditLog;
  /** Sends the server's own requests, such as for a key set, through whatever proxy the host's network needs. */
  readonly fetch: Fetch;
  /** This is called only if the config has the ledger on. Throws a ConfigError if the host has no ledger. */
  ledger(): Ledger;
  /** Where pruned decisions go. If there is no archive, they are only deleted. */
  archive(): Archive | undefined;
  /** The address that the request came from, taken from a source that the client cannot forge. */
  clientAddress(request: Request): string | undefined;
  /** The path, such as `/pki`, that the client's URL had before the path of the request's URL. */
  pathPrefix?(request: Request): string;
  /** Whether the operator has set the request's URL, in place of what the client or its proxy gave. */
  hasPublicUrl?(request: Request): boolean;
  /** The DER of the certificate whose key the client itself proved that it holds in the TLS handshake. It is not validated. */
  clientCertificate?(request: Request): Uint8Array | undefined;
  /** Lets `work` finish even if the client has gone. */
  keepAlive(work: Promise<unknown>): void;
}

import { inertJson, messageOf, shorten } from "../../src/base/index.ts";
import type { Connection } from "../../src/validator-api/index.ts";
import { type HttpError, unavailable } from "./http-error.ts";

/** How a request arrived, with the id that its reply, its audit line and its ledger entry share. */
export interface TracedConnection extends Connection {
  readonly requestId: string;
  /** Lets work finish although the client has gone. */
  readonly keepAlive?: ((work: Promise<unknown>) => void) | undefined;
}

export interface AuditRecord {
  readonly event: string;
  readonly [detail: string]: unknown;
}

type AuditSink = (line: string, record: AuditRecord) => void;

let sink: AuditSink = (line) => console.log(line);

/** For a host that has a log of its own. */
export function sendAuditTo(host: AuditSink): void {
  sink = host;
}

/** One line of JSON in the log. An event that belongs to no request has no connection. */
export function audit(connection: TracedConnection | undefined, event: string, details: object): void {
  const time = new Date().toISOString();
  const record = { time, event, request_id: connection?.requestId, address: connection?.ip, ...details };
  sink(inertJson(record), record);
}

/** The cause of a fault, which the caller is not told. */
export function auditError(connection: TracedConnection | undefined, error: unknown): void {
  audit(connection, "error", { error: shorten(messageOf(error), 1000) });
}

/** Logs the cause, and gives the 503 for the caller. */
export function ledgerFault(connection: TracedConnection, error: unknown, message: string): HttpError {
  auditError(connection, error);
  return unavailable("ledger_unavailable", message);
}

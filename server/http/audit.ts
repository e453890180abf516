import { messageOf, shorten } from "../../src/base/index.ts";
import type { Connection } from "../../src/validator-api/index.ts";
import type { Host } from "../host/index.ts";
import { type HttpError, unavailable } from "./http-error.ts";

/** What an audit line is about. Work that belongs to no request has only its host. */
export interface AuditContext {
  readonly host: Pick<Host, "auditLog">;
  readonly requestId?: string;
  readonly ip?: string | undefined;
}

/** How a request arrived, with the id that its reply, its audit line and its ledger entry share. */
export interface TracedConnection extends Connection {
  readonly host: Host;
  readonly requestId: string;
}

/** Resolves to whether the line was written. It never rejects, so only a caller that depends on the line need wait. */
export function audit({ host, requestId, ip }: AuditContext, event: string, details: object): Promise<boolean> {
  return host.auditLog.write({ time: new Date().toISOString(), event, request_id: requestId, address: ip, ...details });
}

/** Logs the cause of a fault, which the caller is not told. */
export function auditError(context: AuditContext, error: unknown): void {
  audit(context, "error", { error: shorten(messageOf(error), 1000) });
}

/** Logs the cause, and gives the 503 for the caller. */
export function ledgerUnavailable(context: AuditContext, error: unknown, message: string): HttpError {
  auditError(context, error);
  return unavailable("ledger_unavailable", message);
}

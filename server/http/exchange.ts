import { SignerError } from "../../src/issue/index.ts";
import { ConfigError } from "../../src/validator-api/index.ts";
import type { Host } from "../host/index.ts";
import { LedgerError } from "../ledger/index.ts";
import { auditError, type TracedConnection } from "./audit.ts";
import { HttpError, unavailable } from "./http-error.ts";
import { Responder } from "./responder.ts";

/** One request, the host that received it, and the ways to answer it. */
export class Exchange extends Responder {
  readonly host: Host;
  readonly connection: TracedConnection;

  constructor(request: Request, host: Host) {
    super(request);
    this.host = host;
    this.connection = { host, requestId: this.requestId, ip: host.clientAddress(request), headers: request.headers };
  }

  /** The URL as the client wrote it, which has the path prefix that a proxy or the host has removed. */
  get url(): URL {
    const url = new URL(this.request.url);
    url.pathname = (this.host.pathPrefix?.(this.request) ?? "") + url.pathname;
    return url;
  }

  /** The URL at which the app is mounted, given how many segments the route's own path has. */
  baseUrl(segments: number): string {
    const { origin, pathname } = this.url;
    return origin + pathname.replace(/\/$/, "").split("/").slice(0, -segments).join("/");
  }

  /** Throws an HttpError of 405. */
  assertMethod(...allowed: string[]): void {
    const { method } = this.request;
    if (allowed.includes(method === "HEAD" ? "GET" : method)) return;
    throw new HttpError(405, "method_not_allowed", `This route takes ${allowed.join(" or ")}`, {
      Allow: allowed.join(", "),
    });
  }

  /** What the caller is told of an error. The cause of an unexpected error goes to the log. */
  asHttpError(error: unknown): HttpError {
    if (error instanceof HttpError) return error;
    auditError(this.connection, error);
    if (error instanceof LedgerError)
      return unavailable("ledger_unavailable", "The ledger could not be reached. Try again");
    if (error instanceof SignerError)
      return unavailable("signer_unavailable", "The CA's key could not sign. The cause is in the log. Try again");
    return error instanceof ConfigError
      ? unavailable("misconfigured", `Kedge cannot sign until its operator fixes this:\n${error.message}`)
      : unavailable("internal_error", "Kedge met an unexpected fault, and issued nothing. It is in the log");
  }
}

/** Gives the value of a named parameter in the route's path. */
export type RouteParameter = (name: string) => string | undefined;

/** A browser sends cookies, and credentials that it remembers, with another site's form too. */
export function isFromAnotherSite({ headers }: Pick<Request, "headers">): boolean {
  return /^(?:cross|same)-site$/.test(headers.get("Sec-Fetch-Site") ?? "");
}

import { inertJson, printable } from "../../src/base/index.ts";
import { SignerError } from "../../src/issue/index.ts";
import type { Environment } from "../../src/secrets/index.ts";
import { ConfigError, formatReport, type Report } from "../../src/validator-api/index.ts";
import { auditError, type TracedConnection } from "./audit.ts";
import { HttpError, unavailable } from "./http-error.ts";

export const PEM = "application/x-pem-file";
export const TEXT = "text/plain; charset=utf-8";

/** One request, and the ways to answer it. */
export class Exchange {
  readonly request: Request;
  readonly env: Environment;
  readonly connection: TracedConnection;

  constructor(request: Request, env: Environment, keepAlive?: TracedConnection["keepAlive"]) {
    this.request = request;
    this.env = env;
    const { headers } = request;
    // Cloudflare overwrites what a client sends in this header. X-Forwarded-For is the client's to forge.
    this.connection = {
      requestId: crypto.randomUUID(),
      ip: headers.get("CF-Connecting-IP") ?? undefined,
      headers,
      keepAlive,
    };
  }

  get #wantsJson(): boolean {
    return /application\/json/i.test(this.request.headers.get("Accept") ?? "");
  }

  /** The URL at which the app is mounted, given how many segments the route's own path has. */
  baseUrl(segments: number): string {
    const { origin, pathname } = new URL(this.request.url);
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

  /** What the caller is told of an error. The cause of an unexpected one goes to the log. */
  asHttpError(error: unknown): HttpError {
    if (error instanceof HttpError) return error;
    auditError(this.connection, error);
    if (error instanceof SignerError)
      return unavailable("signer_unavailable", "The CA's key could not sign. The cause is in the log. Try again");
    return error instanceof ConfigError
      ? unavailable("misconfigured", `Kedge cannot sign until its operator fixes this:\n${error.message}`)
      : unavailable("internal_error", "Kedge met an unexpected fault, and issued nothing. It is in the log");
  }

  reply(
    status: number,
    type: string,
    body: string | Uint8Array | null,
    headers?: Readonly<Record<string, string>>,
  ): Response {
    return new Response(body as BodyInit | null, {
      status,
      headers: {
        "Content-Type": type,
        "Cache-Control": "no-store",
        "X-Content-Type-Options": "nosniff",
        "X-Request-Id": this.connection.requestId,
        ...headers,
      },
    });
  }

  /** The reply to a POST is not cached, and PEM holds none of the caller's text, so this one can do with less. */
  certificate(pem: string): Response {
    return new Response(pem, { headers: { "Content-Type": PEM, "X-Request-Id": this.connection.requestId } });
  }

  json(status: number, value: unknown, headers?: Readonly<Record<string, string>>): Response {
    return this.reply(status, "application/json", `${inertJson(value)}\n`, headers);
  }

  refuse(report: Report): Response {
    return this.#wantsJson ? this.json(400, report) : this.reply(400, TEXT, formatReport(report));
  }

  fail({ status, code, message, headers }: HttpError): Response {
    if (this.#wantsJson)
      return this.json(status, { error: { code, message }, request_id: this.connection.requestId }, headers);
    return this.reply(status, TEXT, `${message.split("\n").map(printable).join("\n")}\n`, headers);
  }
}

/** A further part of the route's path, by its name. */
export type RouteParameter = (name: string) => string | undefined;

/** A browser sends cookies, and credentials that it remembers, with another site's form too. */
export function isFromAnotherSite({ headers }: Pick<Request, "headers">): boolean {
  return /^(?:cross|same)-site$/.test(headers.get("Sec-Fetch-Site") ?? "");
}

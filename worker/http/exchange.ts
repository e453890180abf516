import { inertJson, printable } from "../../src/base/index.ts";
import type { Bindings } from "../../src/config/index.ts";
import { formatReport, type Report } from "../../src/kit/index.ts";
import type { TracedConnection } from "./audit.ts";
import type { HttpError } from "./http-error.ts";

export const PEM = "application/x-pem-file";
export const TEXT = "text/plain; charset=utf-8";

/** One request, and the ways to answer it. */
export class Exchange {
  readonly request: Request;
  readonly env: Bindings;
  readonly connection: TracedConnection;

  constructor(request: Request, env: Bindings) {
    this.request = request;
    this.env = env;
    const { headers } = request;
    // Cloudflare overwrites what a client sends in this header. X-Forwarded-For is the client's to forge.
    this.connection = { requestId: crypto.randomUUID(), ip: headers.get("CF-Connecting-IP") ?? undefined, headers };
  }

  get #wantsJson(): boolean {
    return /application\/json/i.test(this.request.headers.get("Accept") ?? "");
  }

  reply(status: number, type: string, body: string, headers?: Readonly<Record<string, string>>): Response {
    return new Response(body, {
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

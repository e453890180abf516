import { formatReport, inertJson, printable, type Report } from "../src/internal.ts";
import type { HttpError } from "./http-error.ts";

export type Bindings = Readonly<Record<string, unknown>>;

export const PEM = "application/x-pem-file";
export const TEXT = "text/plain; charset=utf-8";

/** One request, and the ways to answer it and to put it on record. */
export class Exchange {
  readonly id: string = crypto.randomUUID();
  readonly request: Request;
  readonly env: Bindings;
  /** Set by Cloudflare, which overwrites what a client sends. X-Forwarded-For is the client's to forge. */
  readonly address: string | undefined;

  constructor(request: Request, env: Bindings) {
    this.request = request;
    this.env = env;
    this.address = request.headers.get("CF-Connecting-IP") ?? undefined;
  }

  get #wantsJson(): boolean {
    return /application\/json/i.test(this.request.headers.get("Accept") ?? "");
  }

  audit(event: string, details: object): void {
    console.log(
      inertJson({ time: new Date().toISOString(), event, request_id: this.id, address: this.address, ...details }),
    );
  }

  reply(status: number, type: string, body: string, headers?: Readonly<Record<string, string>>): Response {
    return new Response(body, {
      status,
      headers: {
        "Content-Type": type,
        "Cache-Control": "no-store",
        "X-Content-Type-Options": "nosniff",
        "X-Request-Id": this.id,
        ...headers,
      },
    });
  }

  /** The reply to a POST is not cached, and PEM holds none of the caller's text, so this one can do with less. */
  certificate(pem: string): Response {
    return new Response(pem, { headers: { "Content-Type": PEM, "X-Request-Id": this.id } });
  }

  json(status: number, value: unknown, headers?: Readonly<Record<string, string>>): Response {
    return this.reply(status, "application/json", `${inertJson(value)}\n`, headers);
  }

  refuse(report: Report): Response {
    return this.#wantsJson ? this.json(400, report) : this.reply(400, TEXT, formatReport(report));
  }

  fail({ status, code, message, headers }: HttpError): Response {
    if (this.#wantsJson) return this.json(status, { error: { code, message }, request_id: this.id }, headers);
    return this.reply(status, TEXT, `${message.split("\n").map(printable).join("\n")}\n`, headers);
  }
}

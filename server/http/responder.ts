import { escapedJson, printable } from "../../src/base/index.ts";
import { formatReport, type Report } from "../../src/validator-api/index.ts";
import type { HttpError } from "./http-error.ts";

export const PEM = "application/x-pem-file";
export const TEXT = "text/plain; charset=utf-8";

/** Builds the replies to one request. */
export class Responder {
  readonly request: Request;
  readonly requestId: string = crypto.randomUUID();

  constructor(request: Request) {
    this.request = request;
  }

  get #wantsJson(): boolean {
    return /application\/json/i.test(this.request.headers.get("Accept") ?? "");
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
        "X-Request-Id": this.requestId,
        ...headers,
      },
    });
  }

  /** The reply to a POST is not cached, and PEM holds none of the caller's text, so this reply needs fewer headers. */
  certificate(pem: string): Response {
    return new Response(pem, { headers: { "Content-Type": PEM, "X-Request-Id": this.requestId } });
  }

  json(status: number, value: unknown, headers?: Readonly<Record<string, string>>): Response {
    return this.reply(status, "application/json", `${escapedJson(value)}\n`, headers);
  }

  refuse(report: Report): Response {
    return this.#wantsJson ? this.json(400, report) : this.reply(400, TEXT, formatReport(report));
  }

  fail({ status, code, message, headers }: HttpError): Response {
    if (this.#wantsJson) return this.json(status, { error: { code, message }, request_id: this.requestId }, headers);
    return this.reply(status, TEXT, `${message.split("\n").map(printable).join("\n")}\n`, headers);
  }
}

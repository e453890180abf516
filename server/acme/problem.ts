// Errors as problem documents (RFC 8555 section 6.7).

import { escapedJson, printable } from "../../src/base/index.ts";
import type { Finding, Report } from "../../src/validator-api/index.ts";
import { type Exchange, HttpError } from "../http/index.ts";

interface Subproblem {
  readonly type: string;
  readonly detail: string;
  readonly identifier: object;
}

export function problemType(name: string): string {
  return `urn:ietf:params:acme:error:${name}`;
}

/** An HttpError whose `code` is the name of an ACME error type. */
export class AcmeProblem extends HttpError {
  readonly members: { readonly subproblems?: readonly Subproblem[]; readonly algorithms?: readonly string[] };

  constructor(
    status: number,
    name: string,
    detail: string,
    members: AcmeProblem["members"] = {},
    headers: Record<string, string> = {},
  ) {
    super(status, name, detail, headers);
    this.members = members;
  }
}

export function malformed(detail: string, status = 400): AcmeProblem {
  return new AcmeProblem(status, "malformed", detail);
}

export function unauthorized(detail: string, status = 403): AcmeProblem {
  return new AcmeProblem(status, "unauthorized", detail);
}

export function describeFinding({ message, fix }: Finding): string {
  return printable(fix ? `${message}. ${fix}` : message);
}

/** Puts every finding into one text, since some clients show nothing but the top-level detail. */
export function describeRefusal({ results }: Report): string {
  return results
    .flatMap(({ validator, status, findings }) =>
      status === "fail" ? findings.map((finding) => `${validator}: ${describeFinding(finding)}.`) : [],
    )
    .join(" ");
}

export function problemReply(exchange: Exchange, error: HttpError): Response {
  const { status, code, message, headers } = error;
  const isOwn = error instanceof AcmeProblem;
  const name = isOwn ? code : status === 429 ? "rateLimited" : status >= 500 ? "serverInternal" : "malformed";
  const document = { type: problemType(name), detail: printable(message), status, ...(isOwn && error.members) };
  return exchange.reply(status, "application/problem+json", `${escapedJson(document)}\n`, headers);
}

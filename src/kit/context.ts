import type { CallerValues } from "../names/index.ts";

/** Who is asking, as authentication established it. */
export interface Caller extends CallerValues {}

/** How the request arrived. */
export interface Connection {
  /** Undefined where the connection is known but its address is not. */
  readonly ip: string | undefined;
  readonly headers: { get(name: string): string | null };
}

/** What a check needs to know of the signing CA. It holds nothing secret. */
export interface Issuer {
  readonly subject: string;
  /** ISO 8601: the earliest expiry in its chain. */
  readonly not_after: string;
  readonly may_issue_ca: boolean;
}

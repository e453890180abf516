import type { CallerValues } from "../names/index.ts";
import type { NameConstraints } from "../x509/index.ts";

/** Who is asking, as authentication established it. */
export interface Caller extends CallerValues {}

/** How the request arrived. */
export interface Connection {
  /** Undefined where the connection is known but its address is not. */
  readonly ip: string | undefined;
  readonly headers: { get(name: string): string | null };
}

/** What one certificate of the chain allows below it. Clients enforce this, whatever the policy says. */
export interface CaLimits extends Partial<NameConstraints> {
  /** Its subject. */
  readonly ca: string;
  /** OIDs. */
  readonly ext_key_usage?: readonly string[];
}

/** What a check needs to know of the signing CA. It holds nothing secret. */
export interface Issuer {
  readonly subject: string;
  /** ISO 8601: the earliest expiry in its chain. */
  readonly not_after: string;
  readonly may_issue_ca: boolean;
  readonly limits?: readonly CaLimits[];
}

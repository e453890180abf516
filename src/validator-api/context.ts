import type { CallerValues } from "../names/index.ts";
import type { NameConstraints } from "../x509/index.ts";

/** The authenticated caller who sent the CSR. */
export interface Caller extends CallerValues {}

/** The HTTP connection on which the CSR arrived. */
export interface Connection {
  /** The client's IP address. It is undefined if the server could not determine the address. */
  readonly ip: string | undefined;
  readonly headers: { get(name: string): string | null };
}

/**
 * The name constraints and extended key usages of one CA in the chain. Clients enforce them, whatever the policy says.
 */
export interface CaConstraints extends Partial<NameConstraints> {
  /** The CA's subject. */
  readonly ca: string;
  /** The CA's extended key usages, as dotted OIDs. */
  readonly ext_key_usage?: readonly string[];
}

/** What a check needs to know of the signing CA. It holds nothing secret. */
export interface Issuer {
  readonly subject: string;
  /** The earliest notAfter in the CA's chain, in ISO 8601. */
  readonly not_after: string;
  readonly may_issue_ca: boolean;
  readonly limits?: readonly CaConstraints[];
}

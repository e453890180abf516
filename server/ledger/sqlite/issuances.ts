// Reads the table that sums up which CA has signed for which authority. `kedge deploy` runs this statement through Wrangler.

import type { Issuance } from "../ledger.ts";

export interface IssuanceRow {
  readonly authority: string;
  readonly issuer: string;
  readonly crl_name: string;
  readonly expires_at: number;
}

export function liveIssuancesStatement(now: number): string {
  return `SELECT * FROM issuances WHERE expires_at > ${Math.floor(now)}`;
}

export function issuanceOf({ authority, issuer, crl_name, expires_at }: IssuanceRow): Issuance {
  return {
    authority,
    issuer: issuer || undefined,
    crlName: crl_name === "?" ? undefined : crl_name,
    expiresAt: expires_at,
  };
}

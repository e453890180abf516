import { countOf, HOUR } from "../base/index.ts";
import type { Finding } from "../validator-api/index.ts";

export const DEFAULT_VALID_HOURS = 24;
export const HOURS_EXPECTED = "must be a number of hours, of one second or more";

/** Parses hours from a form field or a flag. Returns undefined unless they are a number and at least one second. */
export function parseHours(text: string): number | undefined {
  const hours = /^(?:\d+\.?\d*|\.\d+)$/.test(text.trim().slice(0, 40)) ? Number(text) : 0;
  return isValidity(hours) ? hours : undefined;
}

function isValidity(hours: number): boolean {
  return Number.isFinite(hours) && Math.round(hours * HOUR) >= 1000;
}

/** A caller may ask for a shorter validity than the authority's, but never for a longer validity. */
export function validityFindings(requested: number | undefined, longest: number | undefined): Finding[] {
  if (requested === undefined) return [];
  const place = { field: "valid_hours", value: String(requested) };
  if (!isValidity(requested)) return [{ code: "bad_validity", ...place, message: `valid_hours ${HOURS_EXPECTED}` }];
  if (longest === undefined || requested <= longest) return [];
  const message = `A validity of ${countOf(requested, "hour")} is over this authority's ${countOf(longest, "hour")}`;
  return [
    { code: "validity_too_long", ...place, message, fix: `Ask for ${longest} or less, or leave valid_hours out` },
  ];
}

// Backdating notBefore lets a client whose clock is a little behind use the certificate at once.
export const DEFAULT_BACKDATE_SECONDS = 60;
export const MAX_BACKDATE_SECONDS = 7 * 24 * 3600;
export const BACKDATE_MILLISECONDS = DEFAULT_BACKDATE_SECONDS * 1000;

const RENEWAL_FRACTION = 2 / 3;
const MAX_JITTER_FRACTION = 0.1;

export interface Validity {
  readonly notBefore: number;
  readonly notAfter: number;
  /** The CA's `backdate_seconds`, which a certificate does not record. If it is not known, the default is assumed. */
  readonly backdateSeconds?: number | undefined;
}

/** Returns the time at which the certificate was signed, from which its `valid_hours` count. */
export function issuedAtOf({ notBefore, backdateSeconds = DEFAULT_BACKDATE_SECONDS }: Validity): number {
  return notBefore + backdateSeconds * 1000;
}

/**
 * Returns the time to renew, which is two thirds through the certificate's lifetime. `jitter` (0 to 1) delays it by up
 * to a tenth of the lifetime, so that a fleet does not renew all at once.
 */
export function renewalTime(validity: Validity, jitter = 0): number {
  const issuedAt = issuedAtOf(validity);
  return issuedAt + (validity.notAfter - issuedAt) * (RENEWAL_FRACTION + MAX_JITTER_FRACTION * jitter);
}

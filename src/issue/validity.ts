import { countOf, HOUR } from "../base/index.ts";
import type { Finding } from "../validator-api/index.ts";

export const DEFAULT_VALID_HOURS = 24;
export const HOURS_EXPECTED = "must be a number of hours, of one second or more";

/** Hours as a form or a flag gives them. Undefined if they are no validity that a certificate can have. */
export function parseHours(text: string): number | undefined {
  const hours = /^(?:\d+\.?\d*|\.\d+)$/.test(text.trim().slice(0, 40)) ? Number(text) : 0;
  return isValidity(hours) ? hours : undefined;
}

function isValidity(hours: number): boolean {
  return Number.isFinite(hours) && Math.round(hours * HOUR) >= 1000;
}

/** A request may ask for less than the authority gives, and never for more. */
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

// Lets a client whose clock is a little behind use the certificate at once.
export const BACKDATE_MILLISECONDS = 60_000;

const DUE_AT = 2 / 3;
const JITTER = 0.1;

export interface Validity {
  readonly notBefore: number;
  readonly notAfter: number;
}

/** Two thirds through its life, and with `jitter` (0 to 1) up to a tenth of it later, so that a fleet spreads out. */
export function renewalTime({ notBefore, notAfter }: Validity, jitter = 0): number {
  const issuedAt = notBefore + BACKDATE_MILLISECONDS;
  return issuedAt + (notAfter - issuedAt) * (DUE_AT + JITTER * jitter);
}

// The notBefore and notAfter of a new order (RFC 8555 section 7.4).

import { HOUR } from "../../src/base/index.ts";
import type { ReadyAuthority } from "../pipeline/index.ts";
import type { Json } from "./jws.ts";
import { malformed } from "./problem.ts";

// A client works both times out from its own clock, which may differ this much from the server's.
const MAX_SKEW_MINUTES = 5;
const MAX_SKEW_MILLISECONDS = MAX_SKEW_MINUTES * 60_000;
const TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{1,9})?(?:Z|[+-]\d\d:\d\d)$/i;

export function timeText(time: number): string {
  return new Date(time).toISOString().replace(/\.\d+/, "");
}

function wholeSeconds(time: number): number {
  return Math.floor(time / 1000) * 1000;
}

function timeIn(payload: Json, member: "notBefore" | "notAfter"): number | undefined {
  const text = payload[member];
  // Go's clients write a time that they have not set as the year 1.
  if (!text || text === "0001-01-01T00:00:00Z") return undefined;
  const time = typeof text === "string" && TIME.test(text) ? Date.parse(text) : Number.NaN;
  if (Number.isNaN(time)) throw malformed(`${member} must be an RFC 3339 time`);
  return wholeSeconds(time);
}

/**
 * Returns when the order's certificate must expire, or null if the client leaves that to the authority. A notAfter that
 * is over the limit by no more than clock skew is lowered to the limit, so the tolerance never lengthens a certificate.
 */
export function notAfterIn(payload: Json, { validHours, signer }: ReadyAuthority): number | null {
  const now = Date.now();
  const notBefore = timeIn(payload, "notBefore") ?? now;
  if (Math.abs(notBefore - now) > MAX_SKEW_MILLISECONDS)
    throw malformed(
      `A certificate is valid from when it is signed. Leave notBefore out, or give a time within ${MAX_SKEW_MINUTES} minutes of the server's, which is ${timeText(now)}`,
    );
  const notAfter = timeIn(payload, "notAfter");
  if (notAfter === undefined) return null;
  const latest = wholeSeconds(Math.min(now + validHours * HOUR, Date.parse(signer.issuer.not_after)));
  if (notAfter <= now || notAfter > latest + MAX_SKEW_MILLISECONDS)
    throw malformed(`notAfter must be in the future, and no later than ${timeText(latest)}`);
  if (notAfter <= notBefore) throw malformed("notAfter must be later than notBefore");
  return Math.min(notAfter, latest);
}

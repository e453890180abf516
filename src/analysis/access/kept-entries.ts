// Most entries of two policies are the same. This spares trying those that nothing else can have changed.

import type { AllowedEntry, Place, Scope } from "../../validator-api/index.ts";
import type { NameSet } from "./entry-shapes.ts";
import type { Contrast } from "./gains.ts";

function limitsAllowedNames({ allowed, suspectText }: Scope): boolean {
  return Boolean(allowed ?? suspectText);
}

/** A denial can also refuse a wildcard that covers it, or be found in free text. Its own names are tried in any case. */
function mayMeetDenial(entry: AllowedEntry, allowsStar: boolean | undefined): boolean {
  if (entry.kind !== "segments" || entry.segments.type === "text" || entry.segments.type === "urn") return true;
  return entry.segments.type === "host" && (allowsStar === true || entry.segments.parts.includes("*"));
}

/** Gives a test of whether an entry of `after` allows nothing that it did not allow in `before`. */
export function keptEntries(
  { before, after, changed }: Contrast,
  place: Place,
  isForMail: boolean,
): (set: NameSet) => boolean {
  const changedScopes = [...before.scopes].filter(([name]) => changed.has(name));
  const [only, ...others] = changedScopes.filter(([, scope]) => limitsAllowedNames(scope));
  const hasChangedDenials = changedScopes.some(([, { deniedDomains }]) => deniedDomains);
  const [validator, scope] = only ?? [];
  const now = after.side.scopes.get(validator ?? "");
  if (changed.has("issuable") || others.length > 0 || scope?.suspectText || (now?.allowsStar && !scope?.allowsStar))
    return () => false;
  const earlier = scope?.allowed?.[place] ?? (isForMail ? scope?.allowedForMail : undefined);
  const listed = new Set(earlier?.map(({ entry }) => entry));
  return ({ origin }) =>
    origin !== undefined &&
    (!scope || (origin.validator === validator && listed.has(origin.allowed.entry))) &&
    !(hasChangedDenials && mayMeetDenial(origin.allowed, after.side.scopes.get(origin.validator)?.allowsStar));
}

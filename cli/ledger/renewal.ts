// Whether the credentials that one config accepts would still be accepted by another.

import type { Protocol } from "../../server/ledger/index.ts";
import { hasSameSecret, type IdentityProvider, type ListedUser } from "../../src/authentication/index.ts";
import { type Authority, identityProviders, usersNamed } from "../../src/config/index.ts";
import { isSameValue } from "../../src/secrets/index.ts";
import { type Caller, resultOf, type ValidatorResult } from "../../src/validator-api/index.ts";

/** The caller's groups under the new config, and the result of authentication if it fails or is undecided. */
export interface Renewal {
  /** Undefined if nothing accepts the credentials. */
  readonly groups: readonly string[] | undefined;
  readonly result?: ValidatorResult;
}

export function refused(message: string): Renewal {
  return { groups: undefined, result: resultOf("authentication", [{ code: "unauthenticated", message }]) };
}

export function inDoubt(groups: readonly string[], code: string, message: string): Renewal {
  return { groups, result: { validator: "authentication", status: "deferred", findings: [{ code, message }] } };
}

const CALLER_REMOVED = refused("The authority does not accept this caller");

export async function renewUser(username: string, user: ListedUser, authority: Authority): Promise<Renewal> {
  const namesakes = usersNamed(authority, username);
  const matches = await Promise.all(namesakes.map((each) => hasSameSecret(user, each)));
  const [same, perhaps] = [namesakes[matches.indexOf(true)], namesakes[matches.indexOf(undefined)]];
  if (same) return { groups: same.groups };
  if (perhaps)
    return inDoubt(perhaps.groups, "secret_changed", "The user's secret comes from another place, and may be another");
  return namesakes.length > 0 ? refused("The user has another secret") : CALLER_REMOVED;
}

/** Tells whether every token that the earlier method accepts is the same caller under the later method. */
export function keepsRules(earlier: IdentityProvider, later: IdentityProvider): boolean {
  const includes = (all: readonly unknown[], some: readonly unknown[] | undefined): boolean =>
    some?.every((value) => all.map(String).includes(String(value))) ?? false;
  return (
    includes(later.audiences, earlier.audiences) &&
    Object.entries(later.requiredClaims).every(([claim, values]) => includes(values, earlier.requiredClaims[claim])) &&
    earlier.userClaim === later.userClaim &&
    earlier.groupsClaim === later.groupsClaim &&
    (!earlier.header || earlier.header.toLowerCase() === later.header?.toLowerCase())
  );
}

/** Tells how many of the earlier method's keys the later method trusts. */
function keptKeys(earlier: IdentityProvider, later: IdentityProvider): "all" | "none" | "unknown" {
  const [before, after] = [earlier.trust, later.trust];
  if ("url" in before || "url" in after) return JSON.stringify(before) === JSON.stringify(after) ? "all" : "unknown";
  const kept = before.keys.filter((key) => after.keys.includes(key)).length;
  return kept === before.keys.length ? "all" : kept === 0 ? "none" : "unknown";
}

/** A token's groups are taken as they were recorded. */
function renewToken(groups: readonly string[], method: IdentityProvider, authority: Authority): Renewal {
  const sameIssuer = identityProviders(authority).filter(({ issuer }) => issuer === method.issuer);
  if (sameIssuer.length === 0) return CALLER_REMOVED;
  const possible = sameIssuer.filter((each) => keptKeys(method, each) !== "none");
  if (possible.length === 0) return refused("None of the keys that signed this issuer's tokens is trusted any longer");
  // The first method to accept a token decides who it is.
  const sure = possible.findIndex((each) => keptKeys(method, each) === "all" && keepsRules(method, each));
  const isSameCaller = ({ userClaim, groupsClaim }: IdentityProvider): boolean =>
    userClaim === method.userClaim && groupsClaim === method.groupsClaim;
  if (sure >= 0 && possible.slice(0, sure).every(isSameCaller)) return { groups };
  return inDoubt(
    groups,
    "token_rules_changed",
    "The rules, keys or header for this issuer's tokens changed, and the ledger keeps no token to try them on",
  );
}

/** Returns the renewal of a caller whom `method` accepted. If OLD lacks that method, there is one for each method that fits. */
export async function renewalsOf(
  caller: Caller,
  method: string | undefined,
  old: Authority,
  next: Authority,
): Promise<Renewal[]> {
  const named = old.methods.filter(({ name }) => name === method);
  const renewals: Renewal[] = [];
  for (const { callers } of named.length > 0 ? named : old.methods) {
    const user = callers.kind === "list" && callers.users.get(caller.username);
    if (user) renewals.push(await renewUser(caller.username, user, next));
    if (callers.kind === "provider") renewals.push(renewToken(caller.groups, callers, next));
  }
  return renewals;
}

/** Returns the renewal that all the possible methods agree on, or an undecided renewal if they differ. */
export function agreedRenewal(renewals: readonly Renewal[], recorded: readonly string[]): Renewal {
  const [first = CALLER_REMOVED] = renewals;
  if (renewals.every((each) => JSON.stringify(each) === JSON.stringify(first))) return first;
  return inDoubt(
    recorded,
    "method_unknown",
    "The old config has no method of the recorded name, and those that it has fare differently",
  );
}

/** Returns a failed or undecided result if NEW may not renew over the protocol that issued the certificate. */
export function protocolResult(
  protocol: Protocol | undefined,
  old: Authority,
  next: Authority,
): ValidatorResult | undefined {
  if (!protocol) return undefined;
  if (!(protocol === "acme" ? next.acme : next.hasEst))
    return refused(`The authority does not have ${protocol.toUpperCase()}`).result;
  const isSame = protocol !== "acme" || (old.acme && next.acme && isSameValue(old.acme.secret, next.acme.secret));
  if (isSame) return undefined;
  if (isSame === false) return refused("The ACME secret is another, which ends every account").result;
  return inDoubt([], "secret_changed", "The ACME secret comes from another place. If it is another, every account ends")
    .result;
}

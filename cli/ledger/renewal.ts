// Whether the credentials that one config accepts would still be accepted by another.

import type { Protocol } from "../../ledger/index.ts";
import {
  type Authority,
  hasSameSecret,
  type JwtMethod,
  keyPrints,
  type StaticUser,
  tokenMethods,
  usersNamed,
} from "../../src/config/index.ts";
import { type Caller, resultOf, type ValidatorResult } from "../../src/kit/index.ts";

/** The caller under the new config, and what is in doubt or in the way. */
export interface Renewal {
  /** Undefined if nothing accepts the credentials. */
  readonly groups: readonly string[] | undefined;
  readonly result?: ValidatorResult;
}

function refused(message: string): Renewal {
  return { groups: undefined, result: resultOf("authentication", [{ code: "unauthenticated", message }]) };
}

function inDoubt(groups: readonly string[], code: string, message: string): Renewal {
  return { groups, result: { validator: "authentication", status: "deferred", findings: [{ code, message }] } };
}

const CALLER_REMOVED = refused("The authority does not accept this caller");

export async function renewUser(username: string, user: StaticUser, authority: Authority): Promise<Renewal> {
  const namesakes = usersNamed(authority, username);
  const matches = await Promise.all(namesakes.map((each) => hasSameSecret(user, each)));
  const [same, perhaps] = [namesakes[matches.indexOf(true)], namesakes[matches.indexOf(undefined)]];
  if (same) return { groups: same.groups };
  if (perhaps)
    return inDoubt(perhaps.groups, "secret_changed", "The user's secret comes from another place, and may be another");
  return namesakes.length > 0 ? refused("The user has another secret") : CALLER_REMOVED;
}

/** Whether every token that the first accepts is the same caller under the second. */
function keepsRules(earlier: JwtMethod, later: JwtMethod): boolean {
  const includes = (all: readonly unknown[], some: readonly unknown[] | undefined): boolean =>
    some?.every((value) => all.map(String).includes(String(value))) ?? false;
  return (
    includes(later.audience, earlier.audience) &&
    Object.entries(later.required_claims).every(([claim, values]) =>
      includes(values, earlier.required_claims[claim]),
    ) &&
    earlier.user_claim === later.user_claim &&
    earlier.groups_claim === later.groups_claim &&
    (!earlier.header || earlier.header.toLowerCase() === later.header?.toLowerCase())
  );
}

/** How many of the first's keys the second trusts. */
function keptKeys(earlier: JwtMethod, later: JwtMethod): "all" | "none" | "unknown" {
  const [before, after] = [keyPrints(earlier), keyPrints(later)];
  if (!before || !after) return earlier.jwks_url === later.jwks_url ? "all" : "unknown";
  const kept = before.filter((key) => after.includes(key)).length;
  return kept === before.length ? "all" : kept === 0 ? "none" : "unknown";
}

/** A token's groups are taken as they were recorded. */
function renewToken(groups: readonly string[], method: JwtMethod, authority: Authority): Renewal {
  const sameIssuer = tokenMethods(authority).filter(({ issuer }) => issuer === method.issuer);
  if (sameIssuer.length === 0) return CALLER_REMOVED;
  const possible = sameIssuer.filter((each) => keptKeys(method, each) !== "none");
  if (possible.length === 0) return refused("None of the keys that signed this issuer's tokens is trusted any longer");
  // The first method to accept a token decides who it is.
  const sure = possible.findIndex((each) => keptKeys(method, each) === "all" && keepsRules(method, each));
  const isSameCaller = ({ user_claim, groups_claim }: JwtMethod): boolean =>
    user_claim === method.user_claim && groups_claim === method.groups_claim;
  if (sure >= 0 && possible.slice(0, sure).every(isSameCaller)) return { groups };
  return inDoubt(
    groups,
    "token_rules_changed",
    "The rules, keys or header for this issuer's tokens changed, and the ledger keeps no token to try them on",
  );
}

/** For a caller who came by `method`. If the old config has no such method, by any that could have accepted it. */
export async function renewalsOf(
  caller: Caller,
  method: string | undefined,
  old: Authority,
  next: Authority,
): Promise<Renewal[]> {
  const named = old.methods.filter(({ name }) => name === method);
  const renewals: Renewal[] = [];
  for (const each of named.length > 0 ? named : old.methods) {
    const user = each.backend === "static" && each.users.get(caller.username);
    if (user) renewals.push(await renewUser(caller.username, user, next));
    if (each.backend === "jwt") renewals.push(renewToken(caller.groups, each, next));
  }
  return renewals;
}

/** One answer for them all: theirs if they agree. */
export function agreedRenewal(renewals: readonly Renewal[], recorded: readonly string[]): Renewal {
  const [first = CALLER_REMOVED] = renewals;
  if (renewals.every((each) => JSON.stringify(each) === JSON.stringify(first))) return first;
  return inDoubt(
    recorded,
    "method_unknown",
    "The old config has no method of the recorded name, and those that it has fare differently",
  );
}

/** What stands in the way of a renewal by the protocol that was used, if anything does. */
export function protocolResult(
  protocol: Protocol | undefined,
  old: Authority,
  next: Authority,
): ValidatorResult | undefined {
  if (!protocol) return undefined;
  if (!(protocol === "acme" ? next.acme : next.hasEst))
    return refused(`The authority does not have ${protocol.toUpperCase()}`).result;
  const secrets = protocol === "acme" ? [old.acme?.secret, next.acme?.secret] : [];
  if (JSON.stringify(secrets[0]) === JSON.stringify(secrets[1])) return undefined;
  if (secrets.every((each) => typeof each === "string"))
    return refused("The ACME secret is another, which ends every account").result;
  return inDoubt([], "secret_changed", "The ACME secret comes from another place. If it is another, every account ends")
    .result;
}

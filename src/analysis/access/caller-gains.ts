// Callers who gain: new users and tokens, new groups, and those whom a validator no longer shuts out.

import { hasSameSecret, type ListedUser } from "../../authentication/index.ts";
import { listOf } from "../../base/index.ts";
import { type Authority, identityProviders, isAdmin, usersNamed } from "../../config/index.ts";
import type { Caller } from "../../validator-api/index.ts";
import type { Asker, Contrast } from "./gains.ts";
import type { NameGains } from "./name-gains.ts";
import { acceptedCaller, describeToken, FIRST_ROUND, type Principal, principalsOf } from "./principals.ts";
import { showName, USUAL_FRAME } from "./trial.ts";

function nameOfAsker({ principal: { token }, caller }: Asker): string {
  if (!token) return `the user ${caller.username}`;
  const conditions = describeToken(token);
  return `${conditions.length > 0 ? "" : "any "}tokens of ${token.method.name}${conditions.length > 0 ? ` where ${conditions.join(" and ")}` : ""}`;
}

/** What stays out of a policy test: which keys may sign a token, and where it may be sent. */
function addTokenRuleGains(
  { before, gains }: Contrast,
  { token }: Principal,
  claims: Readonly<Record<string, unknown>>,
): void {
  if (!token) return;
  const { method } = token;
  const earlier = identityProviders(before.authority).filter((each) => acceptedCaller(claims, [each]));
  const trusted = earlier.flatMap(({ trust }) => ("keys" in trust ? trust.keys : []));
  const isSameSource = earlier.some(({ trust }) => JSON.stringify(trust) === JSON.stringify(method.trust));
  if (!isSameSource && !("keys" in method.trust && method.trust.keys.every((key) => trusted.includes(key)))) {
    const isKnown = [method, ...earlier].every(({ trust }) => "keys" in trust);
    const what = `tokens of ${method.name} that are signed by other keys`;
    gains.set(what, isKnown ? { what } : { what, doubt: "the keys come from another place, and are not fetched here" });
  }
  if (method.header && !earlier.some(({ header }) => header?.toLowerCase() === method.header?.toLowerCase())) {
    const what = `tokens of ${method.name} in the header ${method.header}`;
    gains.set(what, { what });
  }
}

async function addSecretGain({ before, gains }: Contrast, { principal: { user }, caller }: Asker): Promise<void> {
  const namesakes = user ? usersNamed(before.authority, caller.username) : [];
  for (const earlier of namesakes) if (await hasSameSecret(earlier, user as ListedUser)) return;
  const what = `whoever holds the secret of ${caller.username}`;
  if (namesakes.length > 0) gains.set(what, { what, doubt: "it is not the same secret, or not from the same place" });
}

/** It takes no certificate to search the ledger, so even a caller who is shut out may gain that. */
function addLedgerGains(contrast: Contrast, principal: Principal): void {
  const [before, after] = [contrast.before.authority, contrast.after.side.authority];
  const searches = (authority: Authority, caller: Caller | undefined): boolean =>
    authority.hasLedger && caller !== undefined && isAdmin(authority, caller);
  for (const group of after.adminGroups) {
    const asker = contrast.askerOf(principal, FIRST_ROUND, principal.token ? [["group", group]] : []);
    if (!asker?.caller.groups.includes(group) || !searches(after, asker.caller) || searches(before, asker.before))
      continue;
    const isNewGroup = !before.hasLedger || !before.adminGroups.includes(group);
    const what = `searching the ledger${after.ca.crl ? " and revoking" : ""}, for ${isNewGroup ? `the group ${group}` : `${nameOfAsker(asker)}, in the group ${group}`}`;
    contrast.gains.set(what, { what });
  }
}

/** Returns the principals whom the authority does not shut out, those who are not new first. */
export async function findCallerGains(contrast: Contrast, names: NameGains): Promise<Principal[]> {
  const { before, after, budget } = contrast;
  const known: Principal[] = [];
  const added: Principal[] = [];
  for (const principal of principalsOf(after.side, before.authority, budget)) {
    addLedgerGains(contrast, principal);
    const asker = contrast.askerOf(principal, FIRST_ROUND);
    if (!asker || (await after.isShutOut(asker.caller))) continue;
    const who = nameOfAsker(asker);
    const earlier = asker.before;
    const wasShutOut =
      !earlier ||
      (await contrast.faultsBefore({ ...USUAL_FRAME, names: [] }, earlier)).some(({ field }) => field === "caller");
    (wasShutOut ? added : known).push(principal);
    if (wasShutOut) {
      const served = await contrast.served(principal);
      const names = served?.baseline.names.map(showName).join(", ");
      if (served)
        await contrast.add(who, `certificates for ${who}, such as for ${names}`, served.baseline, served.asker);
      continue;
    }
    await addSecretGain(contrast, asker);
    addTokenRuleGains(contrast, principal, asker.caller.claims ?? {});
    const joined = asker.caller.groups.filter((group) => !earlier.groups.includes(group));
    if (joined.length === 0 && earlier.username === asker.caller.username) continue;
    const through = principal.user
      ? `as a member of ${listOf(joined, "and")}`
      : "through the claims that now give the user and groups";
    const what = `names for ${who} ${through}`;
    const outcome = await names.findFor(principal, (name, trial, found) =>
      contrast.add(who, `${what}, such as ${showName(name)}`, trial, found),
    );
    if (outcome === "unsure") contrast.gains.set(who, { what, doubt: "no name that was tried settles it" });
  }
  return [...known, ...added];
}

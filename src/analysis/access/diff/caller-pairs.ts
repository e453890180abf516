// Follows each set of credentials from one authority to another. The same secret or token may be another caller there.

import { hasSameSecret, type ListedUser } from "../../../authentication/index.ts";
import type { Budget } from "../../../base/index.ts";
import { type Authority, identityProviders, usersNamed } from "../../../config/index.ts";
import {
  acceptedBy,
  acceptsClaims,
  blankToken,
  type Gate,
  type KnownCaller,
  ListedCaller,
  listedCallers,
  mayAlsoTrust,
  passing,
  TokenCaller,
} from "../model/index.ts";

export interface CallerPair {
  readonly after: KnownCaller;
  /** Undefined if the earlier authority does not accept the credentials. */
  readonly before: KnownCaller | undefined;
  /** Why there may be no such credentials. */
  readonly doubt?: string | undefined;
  /** Set for tokens that the earlier authority refuses only because of the key that signed them. */
  readonly hasNewKey?: boolean;
}

const OTHER_SECRET = "it is not the same secret, or not from the same place";
const OTHER_KEYS = "the tokens may be signed by other keys, and keys at a URL are not fetched";

async function anyHasSameSecret(users: readonly ListedUser[], user: ListedUser): Promise<boolean> {
  for (const other of users) if (await hasSameSecret(other, user)) return true;
  return false;
}

/** Several methods may list one name. The first whose secret fits decides the user's groups. */
async function pairsOfUser(after: ListedCaller, earlier: Authority, later: Authority): Promise<CallerPair[]> {
  const { name, user } = after;
  const [namesakes, rivals] = [usersNamed(earlier, name), usersNamed(later, name)];
  const preferred = rivals.slice(0, rivals.indexOf(user));
  if (await anyHasSameSecret(preferred, user)) return [];
  const pairs: CallerPair[] = [];
  for (const namesake of namesakes) {
    const isSame = await hasSameSecret(namesake, user);
    const before = new ListedCaller(name, namesake);
    if (isSame)
      return [{ after, before }, ...pairs.map((pair) => ({ ...pair, doubt: "two secrets may have the same value" }))];
    if (isSame === undefined && !(await anyHasSameSecret(preferred, namesake))) pairs.push({ after, before });
  }
  const [first] = namesakes;
  if (!first) return [{ after, before: undefined }];
  // A new secret is most likely for the same person, so the user's rights are compared as well.
  const likely = pairs.length > 0 ? pairs : [{ after, before: new ListedCaller(name, first) }];
  return [...likely, { after, before: undefined, doubt: OTHER_SECRET }];
}

/**
 * Any token has one method that accepts it first under the later authority, and one or none under the earlier.
 * It then contains a smallest token that both those methods accept, and no other method comes first for that one either.
 * So these smallest tokens stand for all.
 */
function pairsOfTokens(earlier: Authority, later: Authority, gate: Gate, budget: Budget): CallerPair[] {
  const [earlierMethods, laterMethods] = [identityProviders(earlier), identityProviders(later)];
  return laterMethods.flatMap((method) => {
    const own = acceptedBy([blankToken(method.issuer)], method, budget);
    const others = earlierMethods.filter(({ issuer }) => issuer === method.issuer);
    return [...others, undefined].flatMap((other) =>
      passing(other ? acceptedBy(own, other, budget) : own, method, gate, budget).flatMap((token): CallerPair[] => {
        const [after, before] = [TokenCaller.under(laterMethods, token), TokenCaller.under(earlierMethods, token)];
        if (after?.method !== method || before?.method !== other) return [];
        const passedOver = others.slice(0, other ? others.indexOf(other) : undefined);
        const hasNewKey = !before && others.some((each) => acceptsClaims(each, token));
        const mayBeTaken = passedOver.some((each) => acceptsClaims(each, token) && mayAlsoTrust(each, token));
        return [{ after, before, doubt: token.signers.length > 1 || mayBeTaken ? OTHER_KEYS : undefined, hasNewKey }];
      }),
    );
  });
}

/** All the credentials whose caller passes a gate under the later authority. Those that surely exist come first. */
export async function callerPairs(
  earlier: Authority,
  later: Authority,
  gate: Gate,
  budget: Budget,
): Promise<CallerPair[]> {
  const pairs: CallerPair[] = [];
  for (const caller of listedCallers(later, gate)) pairs.push(...(await pairsOfUser(caller, earlier, later)));
  const all = pairs.concat(pairsOfTokens(earlier, later, gate, budget));
  return [...all.filter(({ doubt }) => !doubt), ...all.filter(({ doubt }) => doubt)];
}

/** Whether every value of a placeholder under the later authority is a value of another under the earlier. */
export function keepsValues({ after, before }: CallerPair, later: string, earlier: string = later): boolean {
  const [now, was] = [after.values(later), before?.values(earlier)];
  if (!was) return false;
  return now.openClaim === undefined
    ? now.known.every((value) => was.known.includes(value))
    : now.openClaim === was.openClaim;
}

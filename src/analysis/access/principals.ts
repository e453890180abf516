// An authority's callers: each static user, and each kind of token.

import { callerFromClaims, type IdentityProvider, type ListedUser } from "../../authentication/index.ts";
import type { Budget } from "../../base/index.ts";
import { type Authority, claimsRead, identityProviders, listedUsers } from "../../config/index.ts";
import { claimValues, lowerAscii } from "../../names/index.ts";
import type { Caller } from "../../validator-api/index.ts";
import type { Bindings } from "./bindings.ts";
import { type Side, VERDICT_STEPS } from "./side.ts";

/** Two letters that wildcards and a token's free values are made of. */
export type Letters = readonly [string, string];

export interface Token {
  readonly method: IdentityProvider & { readonly name: string };
  /** The claims that make it this kind of token. */
  readonly fixed: Readonly<Record<string, string>>;
  readonly groups: readonly string[];
}

export interface Principal {
  readonly user?: ListedUser;
  readonly token?: Token;
  /** A token's other values are made of the letters, unless they are bound. Undefined if it cannot have the bindings. */
  caller(letters: Letters, bindings?: Bindings): Caller | undefined;
}

/** The rarest first, as a letter must be one that a matching pattern lacks. */
export const ROUNDS: readonly Letters[] = [..."qzjkvwyfgbhdutrsnixoplcmae"].map((letter, index, all) => [
  letter,
  all[(index + 1) % all.length] as string,
]);
export const FIRST_ROUND = ROUNDS[0] as Letters;

/** None of them starts or ends another, so that no pattern takes one for another. */
function freeValue([edge, middle]: Letters, index: number): string {
  return edge + middle.repeat(index + 1) + edge;
}

/** A caller with values that no pattern names. What a policy gives this one, it gives anyone who has such values. */
export function anyCaller(letters: Letters, claims: readonly string[]): Caller {
  const values = claims.map((claim, index) => [claim, freeValue(letters, index + 2)]);
  return { username: freeValue(letters, 0), groups: [freeValue(letters, 1)], claims: Object.fromEntries(values) };
}

export function claimOf(placeholder: string, { userClaim, groupsClaim }: IdentityProvider): string | undefined {
  return placeholder === "user"
    ? userClaim
    : placeholder === "group"
      ? groupsClaim
      : placeholder.slice("claims.".length);
}

function isGiven(required: string | undefined, value: string): boolean {
  return required !== undefined && lowerAscii(required) === lowerAscii(value);
}

function claimsOf(
  { method, fixed, groups }: Token,
  read: readonly string[],
  letters: Letters,
  bindings: Bindings,
): Record<string, unknown> | undefined {
  const free = anyCaller(letters, read);
  const { userClaim, groupsClaim } = method;
  const claims = new Map<string, unknown>(Object.entries({ ...free.claims, [userClaim]: free.username, ...fixed }));
  const bound = new Map<string, string[]>(
    groupsClaim ? [[groupsClaim, [...groups, fixed[groupsClaim] ?? (free.groups[0] as string)]]] : [],
  );
  for (const [placeholder, value] of bindings) {
    const claim = claimOf(placeholder, method);
    if (claim === undefined) return undefined;
    const required = claim !== groupsClaim && Object.hasOwn(fixed, claim) ? [fixed[claim] as string] : [];
    // A required claim may be a list, of which only one item need be the required value.
    if (!isGiven(required[0], value)) bound.set(claim, [...new Set([value, ...(bound.get(claim) ?? required)])]);
  }
  for (const [claim, values] of bound) claims.set(claim, values.length === 1 ? values[0] : values);
  return Object.fromEntries(claims);
}

/** The caller that these claims are under the first of the methods to accept them. */
export function acceptedCaller(
  claims: Readonly<Record<string, unknown>>,
  methods: readonly IdentityProvider[],
): Caller | undefined {
  for (const method of methods) {
    const outcome =
      method.issuer === claims.iss &&
      claimValues(claims.aud).some((audience) => method.audiences.includes(audience)) &&
      callerFromClaims(claims, method);
    if (outcome && "caller" in outcome) return outcome.caller;
  }
  return undefined;
}

/** Each way to give every required claim one of its values. */
function requiredClaims(
  { issuer, audiences: audience, requiredClaims }: IdentityProvider,
  budget: Budget,
): Record<string, string>[] {
  return Object.entries({ iss: [issuer], aud: audience, ...requiredClaims }).reduce<Record<string, string>[]>(
    (rows, [claim, values]) => {
      budget.spend(rows.length * values.length * VERDICT_STEPS);
      return rows.flatMap((row) => values.map((value) => ({ ...row, [claim]: String(value) })));
    },
    [{}],
  );
}

/** Tokens of one method: for each set of required claims, one with nothing else, and one for each listed user or group. */
function tokensOf(side: Side, method: Token["method"], others: readonly IdentityProvider[], budget: Budget): Token[] {
  const own = requiredClaims(method, budget);
  const theirs = others
    .filter(({ issuer }) => issuer === method.issuer)
    .flatMap((other) => requiredClaims(other, budget));
  budget.spend(own.length * theirs.length);
  const merged = own.flatMap((claims) => [claims, ...theirs.map((more) => ({ ...more, ...claims }))]);
  const distinct = [
    ...new Map(merged.map((claims) => [JSON.stringify(Object.entries(claims).sort()), claims])).values(),
  ];
  const groups = method.groupsClaim ? side.listed(({ groups }) => groups) : [];
  const users = side.listed(({ users }) => users);
  // Two validators may each want a group.
  const pairs =
    groups.length > 0 &&
    [...side.scopes.values()].filter((scope) => scope.groups?.length || scope.users?.length).length > 1;
  budget.spend(distinct.length * (1 + users.length + groups.length) * (pairs ? groups.length : 1) * VERDICT_STEPS);
  return distinct.flatMap((fixed) => {
    const named = Object.hasOwn(fixed, method.userClaim) ? [] : users;
    const single: Token[] = [
      { method, fixed, groups: [] },
      ...named.map((user) => ({ method, fixed: { ...fixed, [method.userClaim]: user }, groups: [] })),
      ...groups.map((group) => ({ method, fixed, groups: [group] })),
    ];
    return pairs
      ? [
          ...single,
          ...single
            .slice(1)
            .flatMap((token) => groups.map((group) => ({ ...token, groups: [...token.groups, group] }))),
        ]
      : single;
  });
}

/** `other` is the authority that it is compared with, whose claims a token may have too. */
export function principalsOf(side: Side, other: Authority | undefined, budget: Budget): Principal[] {
  const { authority } = side;
  const methods = identityProviders(authority);
  const others = [...methods, ...(other ? identityProviders(other) : [])];
  const mapped = others.flatMap(({ userClaim, groupsClaim }) => [userClaim, ...(groupsClaim ? [groupsClaim] : [])]);
  const read = [...new Set([...claimsRead(authority), ...(other ? claimsRead(other) : []), ...mapped])];
  return [
    ...listedUsers(authority).map(([username, user]): Principal => {
      const caller = { username, groups: user.groups, claims: {} };
      return { user, caller: (_, bindings = []) => (bindings.length === 0 ? caller : undefined) };
    }),
    ...methods
      .flatMap((method) =>
        tokensOf(
          side,
          method,
          others.filter((each) => each !== method),
          budget,
        ),
      )
      .map(
        (token): Principal => ({
          token,
          caller(letters, bindings = []) {
            const claims = claimsOf(token, read, letters, bindings);
            return claims && acceptedCaller(claims, methods);
          },
        }),
      ),
  ];
}

/** `sub is "web" and teams includes "pay"`. The audience is left out where the method has only one. */
export function describeToken({ method, fixed, groups }: Token, bindings: Bindings = []): string[] {
  const bound = bindings.map(([placeholder, value]) => [claimOf(placeholder, method) as string, value] as const);
  const unfixed = bound.filter(
    ([claim, value]) => claim === method.groupsClaim || !(Object.hasOwn(fixed, claim) && isGiven(fixed[claim], value)),
  );
  const pairs = [
    ...Object.entries(fixed),
    ...groups.map((group) => [method.groupsClaim as string, group] as const),
    ...unfixed,
  ];
  const isList = (claim: string): boolean =>
    new Set(pairs.filter(([each]) => each === claim).map(([, value]) => value)).size > 1;
  const shown = pairs.filter(
    ([claim]) => claim !== "iss" && (claim !== "aud" || method.audiences.length > 1 || isList(claim)),
  );
  return [
    ...new Set(
      shown.map(
        ([claim, value]) =>
          `${claim} ${claim === method.groupsClaim || isList(claim) ? "includes" : "is"} ${JSON.stringify(value)}`,
      ),
    ),
  ];
}

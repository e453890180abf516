// An authority's callers: each static user, and each kind of token.

import type { Budget } from "../../base/index.ts";
import {
  type Authority,
  claimsRead,
  type JwtMethod,
  type StaticUser,
  staticUsers,
  tokenCaller,
  tokenMethods,
} from "../../config/index.ts";
import type { Caller } from "../../kit/index.ts";
import { claimValues, lowerAscii } from "../../names/index.ts";
import type { Bindings } from "./bindings.ts";
import { type Side, VERDICT_STEPS } from "./side.ts";

/** Two letters that wildcards and a token's free values are made of. */
export type Letters = readonly [string, string];

export interface Token {
  readonly method: JwtMethod & { readonly name: string };
  /** The claims that make it this kind of token. */
  readonly fixed: Readonly<Record<string, string>>;
  readonly groups: readonly string[];
}

export interface Principal {
  readonly user?: StaticUser;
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

export function claimOf(placeholder: string, { user_claim, groups_claim }: JwtMethod): string | undefined {
  return placeholder === "user"
    ? user_claim
    : placeholder === "group"
      ? groups_claim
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
  const { user_claim, groups_claim } = method;
  const claims = new Map<string, unknown>(Object.entries({ ...free.claims, [user_claim]: free.username, ...fixed }));
  const bound = new Map<string, string[]>(
    groups_claim ? [[groups_claim, [...groups, fixed[groups_claim] ?? (free.groups[0] as string)]]] : [],
  );
  for (const [placeholder, value] of bindings) {
    const claim = claimOf(placeholder, method);
    if (claim === undefined) return undefined;
    const required = claim !== groups_claim && Object.hasOwn(fixed, claim) ? [fixed[claim] as string] : [];
    // A required claim may be a list, of which only one item need be the required value.
    if (!isGiven(required[0], value)) bound.set(claim, [...new Set([value, ...(bound.get(claim) ?? required)])]);
  }
  for (const [claim, values] of bound) claims.set(claim, values.length === 1 ? values[0] : values);
  return Object.fromEntries(claims);
}

/** The caller that these claims are under the first of the methods to accept them. */
export function acceptedCaller(
  claims: Readonly<Record<string, unknown>>,
  methods: readonly JwtMethod[],
): Caller | undefined {
  for (const method of methods) {
    const outcome =
      method.issuer === claims.iss &&
      claimValues(claims.aud).some((audience) => method.audience.includes(audience)) &&
      tokenCaller(claims, method);
    if (outcome && "caller" in outcome) return outcome.caller;
  }
  return undefined;
}

/** Each way to give every required claim one of its values. */
function requiredClaims({ issuer, audience, required_claims }: JwtMethod, budget: Budget): Record<string, string>[] {
  return Object.entries({ iss: [issuer], aud: audience, ...required_claims }).reduce<Record<string, string>[]>(
    (rows, [claim, values]) => {
      budget.spend(rows.length * values.length * VERDICT_STEPS);
      return rows.flatMap((row) => values.map((value) => ({ ...row, [claim]: String(value) })));
    },
    [{}],
  );
}

/** Tokens of one method: for each set of required claims, one with nothing else, and one for each listed user or group. */
function tokensOf(side: Side, method: Token["method"], others: readonly JwtMethod[], budget: Budget): Token[] {
  const own = requiredClaims(method, budget);
  const theirs = others
    .filter(({ issuer }) => issuer === method.issuer)
    .flatMap((other) => requiredClaims(other, budget));
  budget.spend(own.length * theirs.length);
  const merged = own.flatMap((claims) => [claims, ...theirs.map((more) => ({ ...more, ...claims }))]);
  const distinct = [
    ...new Map(merged.map((claims) => [JSON.stringify(Object.entries(claims).sort()), claims])).values(),
  ];
  const groups = method.groups_claim ? side.listed(({ groups }) => groups) : [];
  const users = side.listed(({ users }) => users);
  // Two validators may each want a group.
  const pairs =
    groups.length > 0 &&
    [...side.scopes.values()].filter((scope) => scope.groups?.length || scope.users?.length).length > 1;
  budget.spend(distinct.length * (1 + users.length + groups.length) * (pairs ? groups.length : 1) * VERDICT_STEPS);
  return distinct.flatMap((fixed) => {
    const named = Object.hasOwn(fixed, method.user_claim) ? [] : users;
    const single: Token[] = [
      { method, fixed, groups: [] },
      ...named.map((user) => ({ method, fixed: { ...fixed, [method.user_claim]: user }, groups: [] })),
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
  const methods = tokenMethods(authority);
  const others = [...methods, ...(other ? tokenMethods(other) : [])];
  const mapped = others.flatMap(({ user_claim, groups_claim }) => [
    user_claim,
    ...(groups_claim ? [groups_claim] : []),
  ]);
  const read = [...new Set([...claimsRead(authority), ...(other ? claimsRead(other) : []), ...mapped])];
  return [
    ...staticUsers(authority).map(([username, user]): Principal => {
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
    ([claim, value]) => claim === method.groups_claim || !(Object.hasOwn(fixed, claim) && isGiven(fixed[claim], value)),
  );
  const pairs = [
    ...Object.entries(fixed),
    ...groups.map((group) => [method.groups_claim as string, group] as const),
    ...unfixed,
  ];
  const isList = (claim: string): boolean =>
    new Set(pairs.filter(([each]) => each === claim).map(([, value]) => value)).size > 1;
  const shown = pairs.filter(
    ([claim]) => claim !== "iss" && (claim !== "aud" || method.audience.length > 1 || isList(claim)),
  );
  return [
    ...new Set(
      shown.map(
        ([claim, value]) =>
          `${claim} ${claim === method.groups_claim || isList(claim) ? "includes" : "is"} ${JSON.stringify(value)}`,
      ),
    ),
  ];
}

// The callers of an authority: each listed user, and each kind of token.

import { callerFromClaims, claimOf, type IdentityProvider, type ListedUser } from "../../../authentication/index.ts";
import type { Budget } from "../../../base/index.ts";
import { type Authority, identityProviders, listedUsers, type NamedProvider } from "../../../config/index.ts";
import { lowerAscii } from "../../../names/index.ts";
import type { Caller } from "../../../validator-api/index.ts";
import type { Binding, ValuesOf } from "../rules/index.ts";
import {
  acceptedBy,
  blankToken,
  conditionsOf,
  firstAccepting,
  meeting,
  type Requirement,
  type Token,
  withValue,
} from "./tokens.ts";

export class ListedCaller {
  readonly name: string;
  readonly user: ListedUser;

  constructor(name: string, user: ListedUser) {
    this.name = name;
    this.user = user;
  }

  readonly values: ValuesOf = (placeholder) => ({
    known: placeholder === "user" ? [this.name] : placeholder === "group" ? this.user.groups : [],
  });

  /** The caller as validators see it. */
  get sample(): Caller {
    return { username: this.name, groups: this.user.groups, claims: {} };
  }

  /** A listed user has only the values that the config gives. */
  having(bindings: readonly Binding[]): ListedCaller | undefined {
    return bindings.every((binding) => isKnown(this.values, binding)) ? this : undefined;
  }
}

function isKnown(values: ValuesOf, { placeholder, value, ignoresCase }: Binding): boolean {
  return values(placeholder).known.some((known) =>
    ignoresCase ? lowerAscii(known) === lowerAscii(value) : known === value,
  );
}

/** Stands for a user's name that nothing depends on. */
const ANY_NAME = "someone";

/** All the tokens that have at least the values of `token`, and that `method` is the first of an authority's to accept. */
export class TokenCaller {
  readonly token: Token;
  readonly method: NamedProvider;
  readonly #methods: readonly NamedProvider[];

  private constructor(token: Token, method: NamedProvider, methods: readonly NamedProvider[]) {
    this.token = token;
    this.method = method;
    this.#methods = methods;
  }

  /** Undefined if none of the methods accepts the token. */
  static under(methods: readonly NamedProvider[], token: Token): TokenCaller | undefined {
    const method = firstAccepting(methods, token);
    return method && new TokenCaller(token, method, methods);
  }

  /** The same authority's caller for a larger token. Undefined if an earlier method would take that token. */
  extendedTo(token: Token): TokenCaller | undefined {
    const caller = TokenCaller.under(this.#methods, token);
    return caller?.method === this.method ? caller : undefined;
  }

  readonly values: ValuesOf = (placeholder) => {
    const claim = claimOf(placeholder, this.method);
    const known = (claim !== undefined && this.token.claims.get(claim)) || [];
    const isClosed = claim === undefined || (this.token.single.has(claim) && known.length > 0);
    return { known, openClaim: isClosed ? undefined : claim };
  };

  /** One of these callers as validators see it, with no value that it need not have. */
  get sample(): Caller {
    const { claims, single } = this.token;
    const payload = new Map<string, unknown>(claims);
    // Two claims that may differ are made to differ, since an example must not rest on their being equal.
    [...single].forEach((claim, index) => {
      payload.set(claim, claims.get(claim)?.[0] ?? (index > 1 ? `${ANY_NAME}${index}` : ANY_NAME));
    });
    return (callerFromClaims(Object.fromEntries(payload), this.method) as { caller: Caller }).caller;
  }

  having(bindings: readonly Binding[]): TokenCaller | undefined {
    let caller: TokenCaller | undefined = this;
    for (const binding of bindings) {
      if (!caller || isKnown(caller.values, binding)) continue;
      const claim = claimOf(binding.placeholder, this.method);
      const token: Token | undefined = claim === undefined ? undefined : withValue(caller.token, claim, binding.value);
      caller = token && this.extendedTo(token);
    }
    return caller;
  }

  get conditions(): string[] {
    return conditionsOf(this.token, this.method);
  }
}

export type KnownCaller = ListedCaller | TokenCaller;

/** Those who pass a gate are the listed users and the members of the listed groups. Undefined lets everyone pass. */
export type Gate = { readonly users: readonly string[]; readonly groups: readonly string[] } | undefined;

/** Whether all of these callers pass a gate. Some tokens of a kind may pass even if this is false. */
export function surelyPasses({ values }: KnownCaller, gate: Gate): boolean {
  return (
    !gate ||
    values("user").known.some((name) => gate.users.includes(name)) ||
    values("group").known.some((group) => gate.groups.includes(group))
  );
}

/** The smallest extensions of some tokens whose caller, under a method, passes a gate. */
export function passing(tokens: readonly Token[], method: IdentityProvider, gate: Gate, budget: Budget): Token[] {
  if (!gate) return [...tokens];
  const { userClaim, groupsClaim } = method;
  const requirement: Requirement = [
    ...gate.users.map((name) => [userClaim, name] as const),
    ...(groupsClaim === undefined ? [] : gate.groups.map((group) => [groupsClaim, group] as const)),
  ];
  return meeting(tokens, requirement, budget);
}

export function listedCallers(authority: Authority, gate: Gate): ListedCaller[] {
  const [users, groups] = [new Set(gate?.users), new Set(gate?.groups)];
  return listedUsers(authority)
    .filter(([name, user]) => !gate || users.has(name) || user.groups.some((group) => groups.has(group)))
    .map(([name, user]) => new ListedCaller(name, user));
}

/** Every token that passes a gate is of one of these kinds. */
export function tokenCallers(authority: Authority, gate: Gate, budget: Budget): TokenCaller[] {
  const methods = identityProviders(authority);
  return methods.flatMap((method) =>
    passing(acceptedBy([blankToken(method.issuer)], method, budget), method, gate, budget)
      .flatMap((token) => TokenCaller.under(methods, token) ?? [])
      .filter((caller) => caller.method === method),
  );
}

/** As in `the user web`, or `tokens of ci where env is "prod"`. */
export function describeCaller(caller: KnownCaller): string {
  if (caller instanceof ListedCaller) return `the user ${caller.name}`;
  const { conditions, method } = caller;
  return conditions.length > 0
    ? `tokens of ${method.name} where ${conditions.join(" and ")}`
    : `any tokens of ${method.name}`;
}

// Tokens, as sets of claims. More values in a claim never take a right away, since every condition asks only that some
// value be present. So each kind of token is described by its smallest member, and may have any further values.
// The exception is a claim that names the user, which must be one string. It is tracked as `single`.

import type { IdentityProvider } from "../../../authentication/index.ts";
import type { Budget } from "../../../base/index.ts";
import type { NamedProvider } from "../../../config/index.ts";

export interface Token {
  readonly issuer: string;
  /** The keys, or the URLs of key sets, under which its signature verifies. */
  readonly signers: readonly string[];
  /** The values that each claim is known to have. */
  readonly claims: ReadonlyMap<string, readonly string[]>;
  /** The claims that are one string. Where that string is not known, it may be any. All other claims are lists. */
  readonly single: ReadonlySet<string>;
}

/** A token meets a requirement by having any one of these values, each in its claim. */
export type Requirement = readonly (readonly [claim: string, value: string])[];

const STEPS_PER_TOKEN = 20;

export function blankToken(issuer: string): Token {
  return { issuer, signers: [], claims: new Map([["iss", [issuer]]]), single: new Set(["iss"]) };
}

function hasValue({ claims }: Token, [claim, value]: Requirement[number]): boolean {
  return claims.get(claim)?.includes(value) ?? false;
}

/** Undefined if the claim is one string, and is another already. */
export function withValue(token: Token, claim: string, value: string): Token | undefined {
  const known = token.claims.get(claim) ?? [];
  if (known.includes(value)) return token;
  if (token.single.has(claim) && (known.length > 0 || value === "")) return undefined;
  return { ...token, claims: new Map(token.claims).set(claim, [...known, value]) };
}

/** The smallest extensions of these tokens that meet a requirement. */
export function meeting(tokens: readonly Token[], requirement: Requirement, budget: Budget): Token[] {
  return tokens.flatMap((token) => {
    budget.spend(1 + (requirement.length >> 4));
    if (requirement.some((option) => hasValue(token, option))) return token;
    budget.spend(requirement.length * STEPS_PER_TOKEN);
    return requirement.flatMap(([claim, value]) => withValue(token, claim, value) ?? []);
  });
}

function requirementsOf({ audiences, requiredClaims }: IdentityProvider): Requirement[] {
  return [...(audiences.length > 0 ? [["aud", audiences] as const] : []), ...Object.entries(requiredClaims)].map(
    ([claim, values]) => values.map((value) => [claim, String(value)] as const),
  );
}

function signersOf({ trust }: IdentityProvider): readonly string[] {
  return "url" in trust ? [`url ${trust.url}`] : trust.keys.map((key) => `key ${key}`);
}

/** The smallest extensions of these tokens that a method accepts. */
export function acceptedBy(tokens: readonly Token[], method: IdentityProvider, budget: Budget): Token[] {
  const trusted = signersOf(method);
  const signed: Token[] = tokens
    .filter((token) => (token.claims.get(method.userClaim)?.length ?? 0) <= 1)
    .map((token) => ({ ...token, single: new Set(token.single).add(method.userClaim) }))
    .flatMap((token) =>
      token.signers.some((signer) => trusted.includes(signer))
        ? token
        : trusted.map((signer) => ({ ...token, signers: [...token.signers, signer] })),
    );
  return requirementsOf(method).reduce((met, requirement) => meeting(met, requirement, budget), signed);
}

/** Whether a method accepts a token's claims, whoever signed it. */
export function acceptsClaims(method: IdentityProvider, token: Token): boolean {
  return (
    method.issuer === token.issuer &&
    token.single.has(method.userClaim) &&
    requirementsOf(method).every((requirement) => requirement.some((option) => hasValue(token, option)))
  );
}

/** As on the server, the first method to accept a token decides who its caller is. */
export function firstAccepting(methods: readonly NamedProvider[], token: Token): NamedProvider | undefined {
  return methods.find(
    (method) => acceptsClaims(method, token) && signersOf(method).some((signer) => token.signers.includes(signer)),
  );
}

/** Whether a method may trust a token's signer, though the config does not show it. Keys at a URL are not fetched. */
export function mayAlsoTrust(method: IdentityProvider, token: Token): boolean {
  return "url" in method.trust || token.signers.some((signer) => signer.startsWith("url "));
}

/** What a token must claim, as in `sub is "web"` and `teams includes "pay"`. What every token of the method has is left out. */
export function conditionsOf({ claims }: Token, method: IdentityProvider): string[] {
  return [...claims]
    .filter(
      ([claim, values]) => claim !== "iss" && (claim !== "aud" || method.audiences.length > 1 || values.length > 1),
    )
    .flatMap(([claim, values]) => {
      const verb = claim === method.groupsClaim || values.length > 1 ? "includes" : "is";
      return values.map((value) => `${claim} ${verb} ${JSON.stringify(value)}`);
    });
}

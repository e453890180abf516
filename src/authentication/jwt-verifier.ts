// Verifies tokens for the `jwt` backend.

import {
  createLocalJWKSet,
  createRemoteJWKSet,
  customFetch,
  decodeJwt,
  type ExportedJWKSCache,
  errors,
  type JWKSCacheInput,
  type JWTPayload,
  type JWTVerifyGetKey,
  type JWTVerifyOptions,
  jwksCache,
  jwtVerify,
} from "jose";
import { host, messageOf } from "../base/index.ts";
import type { Caller } from "../validator-api/index.ts";
import { type Authenticator, type BackendServices, type Denial, ProviderUnavailable } from "./backend.ts";
import { callerFromClaims, type IdentityProvider } from "./caller-source.ts";

type Jwk = Record<string, unknown>;

// Public-key algorithms only: with HMAC, the issuer's public key would serve as a signing secret.
const ALGORITHMS = [
  "RS256",
  "RS384",
  "RS512",
  "PS256",
  "PS384",
  "PS512",
  "ES256",
  "ES384",
  "ES512",
  "EdDSA",
  "Ed25519",
];
const CLOCK_TOLERANCE_SECONDS = 5;
const KEY_CACHE = { cacheMaxAge: 600_000, cooldownDuration: 1000, timeoutDuration: 5000 };

/** The fetched keys outlive a reload, so that a reload during an outage of the provider locks nobody out. */
function remoteKeys(url: string, { fetch, cache }: BackendServices): JWTVerifyGetKey {
  // jose's own error would not say what the answer was.
  const fetchKeys = async (target: string, init: object): Promise<never> => {
    const response = await fetch(target, init);
    if (response.status !== 200) throw new Error(`${target} answered ${response.status}`);
    return response as never;
  };
  const fetched: Partial<ExportedJWKSCache> = cache(url);
  const open = (): JWTVerifyGetKey =>
    createRemoteJWKSet(new host.URL(url) as never, {
      ...KEY_CACHE,
      [customFetch]: fetchKeys,
      [jwksCache]: fetched as JWKSCacheInput,
    });
  let keys = open();
  return (header, token) => {
    // Keys that were fetched while the clock was ahead would otherwise count as fresh until that time came.
    if ((fetched.uat ?? 0) > Date.now()) {
      fetched.uat = 0;
      keys = open();
    }
    return keys(header, token);
  };
}

function keySource({ trust }: IdentityProvider, keys: Jwk[], services: BackendServices): JWTVerifyGetKey {
  const { name } = services;
  const source = "url" in trust ? remoteKeys(trust.url, services) : createLocalJWKSet({ keys });
  return async (header, token) => {
    try {
      return await source(header, token);
    } catch (error) {
      if (error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWKSMultipleMatchingKeys) throw error;
      throw new ProviderUnavailable(`The keys of the identity provider "${name}" could not be fetched or read`, {
        cause: messageOf(error),
      });
    }
  };
}

/** A token with no key id may fit several keys, and jose leaves trying them to its caller. */
async function verifiedClaims(token: string, keys: JWTVerifyGetKey, options: JWTVerifyOptions): Promise<JWTPayload> {
  try {
    return (await jwtVerify(token, keys, options)).payload;
  } catch (error) {
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
    for await (const key of error) {
      try {
        return (await jwtVerify(token, key, options)).payload;
      } catch (failure) {
        if (!(failure instanceof errors.JWSSignatureVerificationFailed)) throw failure;
      }
    }
    throw error;
  }
}

function denialOf(error: unknown): Denial {
  if (error instanceof ProviderUnavailable) throw error;
  if (error instanceof errors.JWTExpired) return { reason: "The token has expired", isGuess: false };
  if (error instanceof errors.JWTClaimValidationFailed) {
    const isEarly = error.claim === "nbf" && error.reason === "check_failed";
    return isEarly
      ? { reason: "The token is not valid yet. Its issuer's clock may be ahead", isGuess: false }
      : wrongClaim(error.claim);
  }
  return { reason: "The token is not signed by a key of its issuer", isGuess: true };
}

function wrongClaim(claim: string): Denial {
  return { reason: `The token's "${claim}" claim is missing or is not accepted`, isGuess: false };
}

function callerOf(claims: JWTPayload, provider: IdentityProvider): { caller: Caller } | Denial {
  const outcome = callerFromClaims(claims, provider);
  return "caller" in outcome ? outcome : wrongClaim(outcome.wrongClaim);
}

const SLASH_DIFFERS: Denial = {
  reason: "The token's issuer differs from the config's only by a final slash. They must be the same",
  isGuess: true,
};

function claimedIssuer(token: string): unknown {
  try {
    return decodeJwt(token).iss;
  } catch {
    return undefined;
  }
}

export function jwtVerifier(provider: IdentityProvider, listedKeys: Jwk[], services: BackendServices): Authenticator {
  const { issuer, audiences } = provider;
  const keys = keySource(provider, listedKeys, services);
  const options = {
    issuer,
    audience: [...audiences],
    algorithms: ALGORITHMS,
    requiredClaims: ["exp"],
    clockTolerance: CLOCK_TOLERANCE_SECONDS,
  };
  return {
    async verify(credentials) {
      // The issuer is read unverified only to pick the method, so that one provider's outage does not touch another's callers.
      const claimed = "token" in credentials && claimedIssuer(credentials.token);
      if (claimed === `${issuer}/` || `${claimed}/` === issuer) return SLASH_DIFFERS;
      if (!("token" in credentials) || claimed !== issuer) return undefined;
      return await verifiedClaims(credentials.token, keys, options).then(
        (claims) => callerOf(claims, provider),
        denialOf,
      );
    },
  };
}

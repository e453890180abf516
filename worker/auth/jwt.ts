import {
  createLocalJWKSet,
  createRemoteJWKSet,
  decodeJwt,
  errors,
  type JWTPayload,
  type JWTVerifyGetKey,
  type JWTVerifyOptions,
  jwtVerify,
} from "jose";
import { type JwtMethod, tokenCaller } from "../../src/config/index.ts";
import type { Caller } from "../../src/kit/index.ts";
import { HttpError, unavailable } from "../http/index.ts";
import type { Denial, Method } from "./method.ts";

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

function keySource({ name, jwks_url, keys = [] }: JwtMethod & { name: string }): JWTVerifyGetKey {
  const source = jwks_url ? createRemoteJWKSet(new URL(jwks_url), KEY_CACHE) : createLocalJWKSet({ keys });
  return async (header, token) => {
    try {
      return await source(header, token);
    } catch (error) {
      if (error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWKSMultipleMatchingKeys) throw error;
      throw unavailable(
        "provider_unavailable",
        `The keys of the identity provider "${name}" could not be fetched or read`,
      );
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
  if (error instanceof HttpError) throw error;
  if (error instanceof errors.JWTExpired) return { reason: "The token has expired", isGuess: false };
  if (error instanceof errors.JWTClaimValidationFailed) return wrongClaim(error.claim);
  return { reason: "The token is not signed by a key of its issuer", isGuess: true };
}

function wrongClaim(claim: string): Denial {
  return { reason: `The token's "${claim}" claim is missing or is not accepted`, isGuess: false };
}

function callerOf(claims: JWTPayload, method: JwtMethod): { caller: Caller } | Denial {
  const outcome = tokenCaller(claims, method);
  return "caller" in outcome ? outcome : wrongClaim(outcome.wrongClaim);
}

function claimedIssuer(token: string): unknown {
  try {
    return decodeJwt(token).iss;
  } catch {
    return undefined;
  }
}

export function jwtMethod(method: JwtMethod & { name: string }): Method {
  const { name, header, issuer, audience } = method;
  const keys = keySource(method);
  const options = {
    issuer,
    audience,
    algorithms: ALGORITHMS,
    requiredClaims: ["exp"],
    clockTolerance: CLOCK_TOLERANCE_SECONDS,
  };
  return {
    name,
    header,
    async verify(credentials) {
      // Read unverified only to pick the method, so that one provider's outage does not touch another's callers.
      if (!("token" in credentials) || claimedIssuer(credentials.token) !== issuer) return undefined;
      return await verifiedClaims(credentials.token, keys, options).then(
        (claims) => callerOf(claims, method),
        denialOf,
      );
    },
  };
}

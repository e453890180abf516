import {
  createLocalJWKSet,
  createRemoteJWKSet,
  customFetch,
  decodeJwt,
  errors,
  type JWTPayload,
  type JWTVerifyGetKey,
  type JWTVerifyOptions,
  jwtVerify,
} from "jose";
import { messageOf } from "../../src/base/index.ts";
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

/** jose's own error would not say what the answer was. */
async function fetchKeys(url: string, init: RequestInit): Promise<Response> {
  const response = await fetch(url, init);
  if (response.status !== 200) throw new Error(`${url} answered ${response.status}`);
  return response;
}

function keySource({ name, jwks_url, keys = [] }: JwtMethod & { name: string }): JWTVerifyGetKey {
  const source = jwks_url
    ? createRemoteJWKSet(new URL(jwks_url), { ...KEY_CACHE, [customFetch]: fetchKeys })
    : createLocalJWKSet({ keys });
  return async (header, token) => {
    try {
      return await source(header, token);
    } catch (error) {
      if (error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWKSMultipleMatchingKeys) throw error;
      const outage = unavailable(
        "provider_unavailable",
        `The keys of the identity provider "${name}" could not be fetched or read`,
      );
      throw Object.assign(outage, { cause: messageOf(error) });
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

function callerOf(claims: JWTPayload, method: JwtMethod): { caller: Caller } | Denial {
  const outcome = tokenCaller(claims, method);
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
      const claimed = "token" in credentials && claimedIssuer(credentials.token);
      if (claimed === `${issuer}/` || `${claimed}/` === issuer) return SLASH_DIFFERS;
      if (!("token" in credentials) || claimed !== issuer) return undefined;
      return await verifiedClaims(credentials.token, keys, options).then(
        (claims) => callerOf(claims, method),
        denialOf,
      );
    },
  };
}

// The `jwt` backend: tokens that an identity provider has signed, such as OpenID Connect's.

import * as v from "valibot";
import { secureUrl } from "../secrets/index.ts";
import {
  defaulted,
  described,
  dictionary,
  list,
  oneOrMore,
  optional,
  type Schema,
  section,
  text,
} from "../validator-api/index.ts";
import { type AuthenticationBackend, defineBackend } from "./backend.ts";
import type { IdentityProvider } from "./caller-source.ts";

const publicJwk: Schema<Record<string, unknown>> = v.pipe(
  dictionary(v.unknown()),
  v.check(
    (key) => ["RSA", "EC", "OKP"].includes(String(key.kty)),
    "must be a JSON Web Key whose kty is RSA, EC or OKP",
  ),
  v.check((key) => !("d" in key), "is a private key. List only its public half, and treat this one as exposed"),
);
const claimValue = v.union([v.string(), v.number(), v.boolean()], "must be text, a number, true or false");

const schema = v.pipe(
  section({
    backend: described("Signed tokens, such as OIDC's.", v.literal("jwt")),
    issuer: described("The iss claim that a token must have.", text()),
    audience: described(
      "The aud claim that a token must have, or a list of which it must have one.",
      oneOrMore(text()),
    ),
    jwks_url: optional("Where the issuer publishes its keys.", secureUrl),
    keys: optional(
      "The issuer's public JSON Web Keys, in place of jwks_url.",
      v.pipe(list(publicJwk), v.nonEmpty("must not be empty")),
    ),
    required_claims: defaulted(
      "Maps a claim to the value, or one of the values, that it must have.",
      dictionary(oneOrMore(claimValue)),
      {},
    ),
    user_claim: defaulted("The claim that names the user.", text(), "sub"),
    groups_claim: optional("The claim that lists the user's groups.", text()),
    header: optional(
      "A header that may carry the token besides Authorization, such as one that a reverse proxy adds.",
      v.pipe(text(), v.regex(/^[\w-]+$/, "must be the name of a header")),
    ),
  }),
  v.check(({ jwks_url, keys }) => (jwks_url === undefined) !== (keys === undefined), "needs either jwks_url or keys"),
);

/** The members of a JSON Web Key that decide which tokens it verifies. */
function fingerprintOf({ kty, crv, x, y, n, e, kid, alg, use, key_ops }: Record<string, unknown>): string {
  return JSON.stringify([kty, crv, x, y, n, e, kid, alg, use, key_ops]);
}

export const jwtBackend: AuthenticationBackend = defineBackend(schema, (settings) => {
  const { jwks_url, keys = [], header } = settings;
  const provider: IdentityProvider = {
    kind: "provider",
    issuer: settings.issuer,
    audiences: settings.audience,
    trust: jwks_url === undefined ? { keys: keys.map(fingerprintOf) } : { url: jwks_url },
    requiredClaims: settings.required_claims,
    userClaim: settings.user_claim,
    groupsClaim: settings.groups_claim,
    header,
  };
  return {
    callers: provider,
    secrets: [],
    credentialKind: header ? "proxy" : "token",
    // The verifier is loaded on demand, so that tools which only read a config do not load the JOSE library.
    open: async (services) => (await import("./jwt-verifier.ts")).jwtVerifier(provider, keys, services),
  };
});

import * as v from "valibot";
import { host, isRecord } from "../base/index.ts";
import {
  choice,
  defaulted,
  described,
  dictionary,
  either,
  list,
  oneOrMore,
  optional,
  type Schema,
  section,
  text,
} from "../kit/index.ts";
import { type Secret, secret } from "./secret.ts";

export interface StaticUser {
  readonly secret?: Secret | undefined;
  readonly secret_hash?: string | undefined;
  readonly groups: readonly string[];
}

export interface StaticMethod {
  readonly backend: "static";
  readonly users: ReadonlyMap<string, StaticUser>;
}

export interface JwtMethod {
  readonly backend: "jwt";
  readonly issuer: string;
  readonly audience: string[];
  readonly jwks_url?: string | undefined;
  readonly keys?: Record<string, unknown>[] | undefined;
  readonly required_claims: Readonly<Record<string, readonly (string | number | boolean)[]>>;
  readonly user_claim: string;
  readonly groups_claim?: string | undefined;
  readonly header?: string | undefined;
}

export type AuthenticationMethod = StaticMethod | JwtMethod;

const credentials = {
  secret: optional("The user's secret.", secret),
  secret_hash: optional(
    "The hash of the user's secret, as `kedge secret` prints it.",
    v.pipe(
      text(),
      v.regex(/^sha256:[0-9a-f]{64}$/, 'must be "sha256:" and 64 hexadecimal digits. `kedge secret` makes one'),
    ),
  ),
  groups: defaulted("The user's groups.", list(text()), []),
};
const ONE_SECRET = "needs either secret or secret_hash";

function hasOneSecret(user: StaticUser): boolean {
  return (user.secret === undefined) !== (user.secret_hash === undefined);
}

const staticMethod: Schema<StaticMethod> = v.pipe(
  section({
    backend: described("Users and secrets listed here.", v.literal("static")),
    user: optional("The name of a single user. For several, use users.", text()),
    ...credentials,
    users: defaulted(
      "Maps each user's name to a secret and groups.",
      dictionary(
        v.pipe(
          section(credentials),
          v.check((user) => hasOneSecret(user), ONE_SECRET),
        ),
      ),
      {},
    ),
  }),
  v.check(({ user, users }) => user !== undefined || Object.keys(users).length > 0, "needs user or users"),
  v.check((method) => method.user === undefined || hasOneSecret(method), ONE_SECRET),
  v.check(
    ({ user, secret, secret_hash, groups }) => user !== undefined || !(secret || secret_hash || groups.length > 0),
    "has a secret or groups but no user for them. With users, each has its own",
  ),
  v.check(
    ({ user, users }) => user === undefined || !Object.hasOwn(users, user),
    "names one user in both user and users",
  ),
  v.transform(({ backend, user, users, ...single }) => ({
    backend,
    users: new Map<string, StaticUser>(Object.entries(user === undefined ? users : { [user]: single, ...users })),
  })),
);

/** Whether what is sent there is private: HTTPS, or plain HTTP that stays on the machine. */
export function isSecureUrl(url: string): boolean {
  try {
    const { protocol, hostname, username, password } = new host.URL(url);
    const isLoopback = /^(?:localhost|127(?:\.\d+){3}|\[::1\])$/.test(hostname);
    return !username && !password && (protocol === "https:" || (protocol === "http:" && isLoopback));
  } catch {
    return false;
  }
}

const publicJwk: Schema<Record<string, unknown>> = v.pipe(
  dictionary(v.unknown()),
  v.check(
    (key) => ["RSA", "EC", "OKP"].includes(String(key.kty)),
    "must be a JSON Web Key whose kty is RSA, EC or OKP",
  ),
  v.check((key) => !("d" in key), "is a private key. List only its public half, and treat this one as exposed"),
);
const claimValue = v.union([v.string(), v.number(), v.boolean()], "must be text, a number, true or false");

export const secureUrl: Schema<string> = v.pipe(
  text(),
  v.check(isSecureUrl, "must be an https URL with no password in it"),
);

const jwtMethod: Schema<JwtMethod> = v.pipe(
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
      "A header that may carry the token besides Authorization, such as Cf-Access-Jwt-Assertion.",
      v.pipe(text(), v.regex(/^[\w-]+$/, "must be the name of a header")),
    ),
  }),
  v.check(({ jwks_url, keys }) => (jwks_url === undefined) !== (keys === undefined), "needs either jwks_url or keys"),
);

const unknownBackend = v.pipe(
  dictionary(v.unknown()),
  v.object({ backend: choice(["static", "jwt"], "an authentication backend that Kedge has") }, "is required"),
) as unknown as Schema<never>;

export const authenticationMethod: Schema<AuthenticationMethod> = either<AuthenticationMethod>(
  [staticMethod, jwtMethod],
  (input) => {
    const backend = isRecord(input) ? input.backend : undefined;
    return backend === "static" ? staticMethod : backend === "jwt" ? jwtMethod : unknownBackend;
  },
);

// The `static` backend: users and secrets that are listed in the config.

import * as v from "valibot";
import { hashSecret, isSameSecret, secret } from "../secrets/index.ts";
import {
  type Caller,
  defaulted,
  described,
  dictionary,
  list,
  optional,
  section,
  text,
} from "../validator-api/index.ts";
import { type AuthenticationBackend, type Authenticator, type BackendServices, defineBackend } from "./backend.ts";
import type { ListedUser } from "./caller-source.ts";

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

function hasOneSecret(user: ListedUser): boolean {
  return (user.secret === undefined) !== (user.secret_hash === undefined);
}

const schema = v.pipe(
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
);

function authenticatorOf(users: ReadonlyMap<string, ListedUser>, { resolveSecret }: BackendServices): Authenticator {
  const accounts = new Map<string, { caller: Caller; expected: string; isHashed: boolean; secretHash?: string }>();
  for (const [username, { secret, secret_hash, groups }] of users) {
    const caller = Object.freeze({ username, groups: Object.freeze([...groups]), claims: Object.freeze({}) });
    const expected = secret === undefined ? (secret_hash as string) : resolveSecret(secret);
    accounts.set(username, { caller, expected, isHashed: secret === undefined });
  }
  const hasHashes = [...accounts.values()].some(({ isHashed }) => isHashed);
  return {
    async findUser(username) {
      const account = accounts.get(username);
      if (!account) return undefined;
      account.secretHash ??= account.isHashed ? account.expected : await hashSecret(account.expected);
      return { caller: account.caller, holder: { username, secretHash: account.secretHash } };
    },
    async verify(credentials) {
      if (!("user" in credentials)) return undefined;
      const account = accounts.get(credentials.user);
      // The same work is done for an unknown user, so that timing does not tell which users exist.
      const hash = hasHashes ? await hashSecret(credentials.secret) : "";
      const matches = isSameSecret(account?.isHashed ? hash : credentials.secret, account?.expected ?? "-");
      if (account && matches) return { caller: account.caller };
      return { reason: "The user or secret is wrong", isGuess: true, ...(account && { knownUser: credentials.user }) };
    },
  };
}

export const staticBackend: AuthenticationBackend = defineBackend(
  schema,
  ({ backend: _, user, users: others, ...single }) => {
    const users = new Map<string, ListedUser>(
      Object.entries(user === undefined ? others : { [user]: single, ...others }),
    );
    return {
      callers: { kind: "list", users },
      secrets: [...users].flatMap(([name, { secret: value }]) =>
        value === undefined ? [] : { path: name === user ? ["secret"] : ["users", name, "secret"], value, user: name },
      ),
      credentialKind: "secret",
      open: async (services) => authenticatorOf(users, services),
    };
  },
);

import { type Bindings, hashSecret, resolveSecret, type StaticMethod } from "../../src/config/index.ts";
import type { Caller } from "../../src/kit/index.ts";
import type { Method } from "./method.ts";

/** Takes a time that depends on the length of `given` alone. */
export function isSameSecret(given: string, expected: string): boolean {
  let difference = given.length ^ expected.length;
  for (let index = 0; index < given.length; index++) {
    difference |= given.charCodeAt(index) ^ expected.charCodeAt(index % expected.length);
  }
  return difference === 0;
}

export function staticMethod({ name, users }: StaticMethod & { name: string }, env: Bindings): Method {
  const accounts = new Map<string, { caller: Caller; expected: string; isHashed: boolean }>();
  for (const [username, { secret, secret_hash, groups }] of users) {
    const caller = Object.freeze({ username, groups: Object.freeze([...groups]), claims: Object.freeze({}) });
    const expected =
      secret === undefined ? (secret_hash as string) : resolveSecret(secret, env, ["authentication", name]);
    accounts.set(username, { caller, expected, isHashed: secret === undefined });
  }
  const hasHashes = [...accounts.values()].some(({ isHashed }) => isHashed);
  return {
    name,
    async user(username) {
      const account = accounts.get(username);
      if (!account) return undefined;
      const secretHash = account.isHashed ? account.expected : await hashSecret(account.expected);
      return { caller: account.caller, holder: { username, secretHash } };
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

import { UsageError } from "../../node/system/index.ts";
import { correctTypo, nearest } from "../../src/base/index.ts";
import { type Authority, identityProviders, listedUsers, usersNamed } from "../../src/config/index.ts";
import { parseAddress } from "../../src/names/index.ts";
import type { Caller, Connection } from "../../src/validator-api/index.ts";

export interface CallerOptions {
  readonly user?: string | undefined;
  readonly group?: readonly string[];
  readonly claim?: readonly string[];
  readonly ip?: string;
}

export function connectionFrom(ip: string | undefined): Connection {
  return { ip, headers: new Headers() };
}

function claimsOf(pairs: readonly string[]): Record<string, unknown> {
  const claims = new Map<string, string[]>();
  for (const pair of pairs) {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
    if (name === undefined || value === undefined) throw new UsageError(`--claim takes NAME=VALUE, not "${pair}"`);
    claims.set(name, [...(claims.get(name) ?? []), value]);
  }
  return Object.fromEntries([...claims].map(([name, values]) => [name, values.length > 1 ? values : values[0]]));
}

/** Returns the caller and connection that the flags describe. What they leave out is unknown, and so deferred. */
export function contextOf(
  { user, group, claim, ip }: CallerOptions,
  authority: Authority,
): { caller: Caller | undefined; connection: Connection | undefined } {
  if (ip !== undefined && !parseAddress(ip)) throw new UsageError(`--ip takes an IPv4 or IPv6 address, not "${ip}"`);
  const connection = ip === undefined ? undefined : connectionFrom(ip);
  if (user === undefined) {
    if (group || claim) throw new UsageError("--group and --claim describe a caller, so they need --user");
    return { caller: undefined, connection };
  }
  const [configured] = usersNamed(authority, user);
  const tokens = configured ? [] : identityProviders(authority);
  const caller = {
    username: user,
    groups: group?.filter(Boolean) ?? configured?.groups ?? [],
    claims: claimsOf(claim ?? []),
    claimsIncomplete: tokens.length > 0,
    groupsIncomplete: !group && tokens.some(({ groupsClaim }) => groupsClaim),
  };
  return { caller, connection };
}

/** A token may carry any name. So if the authority takes tokens, only a likely typo of a static user's name is reported. */
export function unknownUserWarning(authority: Authority, user: string): string | undefined {
  if (usersNamed(authority, user).length > 0) return undefined;
  const names = listedUsers(authority).map(([name]) => name);
  const takesTokens = identityProviders(authority).length > 0;
  const meant = takesTokens ? correctTypo(user, names) : nearest(user, names);
  if (takesTokens && !meant) return undefined;
  return `The authority "${authority.name}" has no user "${user}"${meant ? `. The nearest is "${meant}"` : ""}`;
}

import type { Authority, StaticUser } from "../../src/config/index.ts";
import type { Caller, Connection } from "../../src/kit/index.ts";
import { parseAddress } from "../../src/names/index.ts";
import { UsageError } from "../system/exit.ts";

export interface CallerOptions {
  readonly user?: string;
  readonly group?: readonly string[];
  readonly claim?: readonly string[];
  readonly ip?: string;
}

export function firstStaticUser({ methods }: Authority): [name: string, user: StaticUser] | undefined {
  return methods.flatMap((method) => (method.backend === "static" ? [...method.users] : []))[0];
}

/** The groups that the config gives a static user. Undefined if it has no such user. */
export function configuredGroups({ methods }: Authority, username: string): readonly string[] | undefined {
  return methods.map((method) => method.backend === "static" && method.users.get(username)?.groups).find(Array.isArray);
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

/** The caller and connection that the flags describe. What they leave out is unknown, and so deferred. */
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
  const configured = configuredGroups(authority, user);
  const claimsIncomplete = !configured && authority.methods.some(({ backend }) => backend === "jwt");
  return {
    caller: { username: user, groups: group ?? configured ?? [], claims: claimsOf(claim ?? []), claimsIncomplete },
    connection,
  };
}

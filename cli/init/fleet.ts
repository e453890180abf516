// The flags with which `kedge init` sets up a real CA.

import { isLoopback } from "../../node/http/index.ts";
import { UsageError } from "../../node/system/index.ts";
import {
  formatAddress,
  isHostName,
  looksNumeric,
  normalizeHost,
  parseAddress,
  toAsciiHost,
} from "../../src/names/index.ts";
import { portOf } from "../system/port.ts";

export const SECRETS_FOLDER = "secrets";
export const ADMIN = { user: "ops", group: "admins" };
const DEFAULT_PORT = "8443";

export interface FleetOptions {
  readonly domain?: string;
  readonly caHost?: string;
  readonly port?: string;
  readonly team?: readonly string[];
}

export interface Fleet {
  /** Every host's name is under this domain. */
  readonly domain: string;
  /** The host name or address by which hosts reach the CA. */
  readonly caHost: string;
  readonly port: number;
  /** Each team gets a user, and the names under TEAM.DOMAIN. */
  readonly teams: readonly string[];
}

function hostNameIn(flag: string, text: string, example: string): string {
  const name = normalizeHost(toAsciiHost(text) ?? text);
  if (
    isHostName(name) &&
    /^[a-z\d](?:[a-z\d-]*[a-z\d])?(?:\.[a-z\d](?:[a-z\d-]*[a-z\d])?)*$/.test(name) &&
    !looksNumeric(name)
  )
    return name;
  throw new UsageError(`${flag} takes a name such as ${example}, with no scheme, port or wildcard, not "${text}"`);
}

/** Undefined if none of these flags is given. Throws a UsageError. */
export function fleetOf({ domain, caHost, port, team = [] }: FleetOptions): Fleet | undefined {
  if (domain === undefined && caHost === undefined && port === undefined && team.length === 0) return undefined;
  if (domain === undefined || caHost === undefined)
    throw new UsageError(
      "A real CA needs both --domain and --ca-host, as in --domain example.com --ca-host ca.example.com",
    );
  const odd = team.find(
    (name) => !/^[a-z](?:[a-z\d-]{0,61}[a-z\d])?$/.test(name) || [...Object.values(ADMIN), "acme"].includes(name),
  );
  if (odd !== undefined)
    throw new UsageError(`--team takes one DNS label in lower case, other than ops, admins and acme, not "${odd}"`);
  const address = parseAddress(caHost);
  const number = portOf(port ?? DEFAULT_PORT);
  if (number === 0) throw new UsageError("--port must be the port that hosts will connect to, so it cannot be 0");
  const fleet = {
    domain: hostNameIn("--domain", domain, "example.com"),
    caHost: address ? formatAddress(address) : hostNameIn("--ca-host", caHost, "ca.example.com"),
    port: number,
    teams: [...new Set(team)],
  };
  const clash = fleet.teams.find((name) => `${name}.${fleet.domain}` === fleet.caHost);
  if (clash)
    throw new UsageError(
      `The names of the team "${clash}" would all lie under the CA's own name. Rename one of the two`,
    );
  return fleet;
}

/** Where the server listens, and the address by which its own machine reaches it there. */
function addressesOf({ caHost }: Fleet): { listening: string; local: string } {
  if (caHost === "localhost" || isLoopback(caHost)) return { listening: caHost, local: caHost };
  return caHost.includes(":") ? { listening: "::", local: "::1" } : { listening: "0.0.0.0", local: "127.0.0.1" };
}

/** `kedge token` connects over loopback, so that the CA's machine need not resolve its own name. */
export function urlsOf(fleet: Fleet): { url: string; token_url: string } {
  const urlAt = (host: string): string =>
    new URL(`https://${host.includes(":") ? `[${host}]` : host}:${fleet.port}`).origin;
  return { url: urlAt(addressesOf(fleet).local), token_url: urlAt(fleet.caHost) };
}

export function serveCommand(fleet: Fleet): string {
  return `kedge serve --host ${addressesOf(fleet).listening} --port ${fleet.port} --tls-name ${fleet.caHost}`;
}

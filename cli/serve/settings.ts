// The flags of `kedge serve`, checked against one another.

import { lookup } from "node:dns/promises";
import { isLoopback, trustedProxies } from "../../node/http/forwarded.ts";
import { UsageError } from "../../node/system/index.ts";
import { type NetworkList, parseAddress } from "../../src/names/index.ts";
import { type CommonOptions, stateFolder } from "../project/project.ts";
import { portOf } from "../system/port.ts";

export interface ServeOptions extends CommonOptions {
  readonly host: string;
  readonly port: string;
  readonly state?: string;
  readonly tlsName?: readonly string[];
  readonly tlsRa?: string;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly trustedProxy?: readonly string[];
  readonly crlPort?: string;
  readonly metricsPort?: string;
  readonly metricsHost: string;
}

export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

export type TlsSource =
  | { readonly certFile: string; readonly keyFile: string }
  | { readonly names: readonly string[]; readonly authority: string | undefined };

export interface ServeSettings {
  readonly config: string;
  readonly state: string;
  readonly main: Endpoint;
  readonly crls: Endpoint | undefined;
  readonly metrics: Endpoint | undefined;
  readonly tls: TlsSource | undefined;
  readonly proxies: NetworkList;
  readonly isLocal: boolean;
}

/** A name is resolved once, so that what is checked is what is bound. */
async function addressOf(host: string): Promise<string> {
  const found = host ? await lookup(host, { order: "ipv4first" }).catch(() => undefined) : undefined;
  if (!found) throw new UsageError(`"${host}" is no address, and no host name that resolves`);
  return found.address;
}

function tlsSourceOf({ tlsName, tlsRa, tlsCert, tlsKey }: ServeOptions): TlsSource | undefined {
  if ((tlsCert === undefined) !== (tlsKey === undefined)) throw new UsageError("--tls-cert and --tls-key go together");
  if (tlsRa !== undefined && !tlsName) throw new UsageError("--tls-ra goes with --tls-name");
  const odd = tlsName?.find((name) => !parseAddress(name) && !/^[\w.-]+$/.test(name));
  if (odd !== undefined)
    throw new UsageError(`--tls-name takes one host name or address, with no scheme or port, not "${odd}"`);
  if (tlsName) return { names: [...new Set(tlsName)], authority: tlsRa };
  return tlsCert === undefined ? undefined : { certFile: tlsCert, keyFile: tlsKey as string };
}

/** Throws a UsageError. */
export async function settingsOf(options: ServeOptions): Promise<ServeSettings> {
  const host = await addressOf(options.host);
  const tls = tlsSourceOf(options);
  const proxies = trustedProxies(options.trustedProxy ?? []);
  const isLocal = isLoopback(host);
  if (!isLocal && !tls && proxies.entries.length === 0)
    throw new UsageError(
      `On ${options.host}, plain HTTP would expose callers' secrets. Give --tls-name, or --tls-cert and --tls-key, or the --trusted-proxy that ends TLS`,
    );
  const { crlPort, metricsPort } = options;
  return {
    config: options.config,
    state: stateFolder(options),
    main: { host, port: portOf(options.port) },
    crls: crlPort === undefined ? undefined : { host, port: portOf(crlPort) },
    metrics:
      metricsPort === undefined ? undefined : { host: await addressOf(options.metricsHost), port: portOf(metricsPort) },
    tls,
    proxies,
    isLocal,
  };
}

// The flags of `kedge serve`, checked against one another.

import { lookup } from "node:dns/promises";
import { isLoopback, type PublicUrl, parsePublicUrl, trustedProxies } from "../../node/http/index.ts";
import type { Deployment, ServerSettings, TlsSource } from "../../node/serve/index.ts";
import { UsageError } from "../../node/system/index.ts";
import { parseAddress } from "../../src/names/index.ts";
import { type CommonOptions, pickAuthority, stateFolder } from "../project/project.ts";
import { portOf } from "../system/port.ts";
import { printError, printWarning } from "../system/terminal.ts";
import { readDeployment } from "./deployment.ts";

export interface ServeOptions extends CommonOptions {
  readonly host: string;
  readonly port: string;
  readonly state?: string;
  readonly tlsName?: readonly string[];
  readonly tlsRa?: string;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly trustedProxy?: readonly string[];
  readonly publicUrl?: string;
  readonly crlPort?: string;
  readonly metricsPort?: string;
  readonly metricsHost: string;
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
  if (tlsName)
    return { names: [...new Set(tlsName)], authorityIn: (config) => pickAuthority(config, tlsRa, "--tls-ra").name };
  return tlsCert === undefined ? undefined : { certFile: tlsCert, keyFile: tlsKey as string };
}

function isOnLoopback({ origin }: PublicUrl): boolean {
  const { hostname } = new URL(origin);
  return hostname === "localhost" || isLoopback(hostname);
}

function withTlsAuthority(deployment: Deployment, tls: TlsSource | undefined): Deployment {
  const tlsAuthority = tls && "names" in tls ? tls.authorityIn(deployment.config) : undefined;
  return { ...deployment, site: { ...deployment.site, tlsAuthority } };
}

/** Throws a UsageError. */
export async function settingsOf(options: ServeOptions): Promise<ServerSettings> {
  const host = await addressOf(options.host);
  const tls = tlsSourceOf(options);
  const proxies = trustedProxies(options.trustedProxy ?? []);
  const hasProxies = proxies.entries.length > 0;
  const publicUrl = options.publicUrl === undefined ? undefined : parsePublicUrl(options.publicUrl);
  if (!isLoopback(host) && !tls && !hasProxies)
    throw new UsageError(
      `On ${options.host}, plain HTTP would expose callers' secrets. Give --tls-name, or --tls-cert and --tls-key, or the --trusted-proxy that ends TLS`,
    );
  if (publicUrl && !hasProxies && !tls)
    printWarning(
      "--public-url without --trusted-proxy gives every caller the proxy's address, in source_cidrs, the throttle and the ledger",
    );
  // A proxy lets other machines reach a server that listens only on loopback.
  const isLocal = isLoopback(host) && !hasProxies && (!publicUrl || isOnLoopback(publicUrl));
  const ownNames = [
    ...(options.tlsName ?? []),
    ...(publicUrl ? [new URL(publicUrl.origin).hostname.replace(/^\[|\]$/g, "")] : []),
  ];
  const { crlPort, metricsPort } = options;
  const state = stateFolder(options);
  return {
    state,
    main: { host, port: portOf(options.port) },
    crls: crlPort === undefined ? undefined : { host, port: portOf(crlPort) },
    metrics:
      metricsPort === undefined ? undefined : { host: await addressOf(options.metricsHost), port: portOf(metricsPort) },
    tls,
    proxies,
    publicUrl,
    readDeployment: async () => withTlsAuthority(await readDeployment(options.config, state, isLocal, ownNames), tls),
    warn: printWarning,
    reportError: printError,
  };
}

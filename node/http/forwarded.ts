// Who a request is from, and which URL it was sent to.

import type { IncomingMessage } from "node:http";
import type { TLSSocket } from "node:tls";
import {
  type Address,
  formatAddress,
  NetworkList,
  PatternError,
  parseAddress,
  parseNetwork,
} from "../../src/names/index.ts";
import { UsageError } from "../system/index.ts";

const LOOPBACK = new NetworkList(["127.0.0.0/8", "::1"].map(parseNetwork));

function isIn(networks: NetworkList, address: Address | undefined): boolean {
  return address !== undefined && networks.find(address).length > 0;
}

/** Reads an address as a socket or a proxy writes it, which may be with a zone or a port. */
function addressIn(text: string): Address | undefined {
  const [, bracketed, dotted] = /^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/.exec(text) ?? [];
  return parseAddress((bracketed ?? dotted ?? text).replace(/%.*/, ""));
}

export function isLoopback(address: string): boolean {
  return isIn(LOOPBACK, addressIn(address));
}

export function trustedProxies(entries: readonly string[]): NetworkList {
  return new NetworkList(
    entries.map((entry) => {
      try {
        const network = parseNetwork(entry);
        if (network.prefixLength === 0) throw new PatternError("would let any caller choose its own address");
        return network;
      } catch (error) {
        throw error instanceof PatternError ? new UsageError(`--trusted-proxy "${entry}" ${error.message}`) : error;
      }
    }),
  );
}

export interface Arrival {
  /** Undefined if a proxy gave something that is no address. */
  readonly address: string | undefined;
  /** The scheme and host, where a proxy gave either. */
  readonly origin: string | undefined;
  /** Whether the request crossed a network in plain HTTP, and not from a trusted proxy that ended TLS. */
  readonly isExposed: boolean;
}

const PROXY_HEADERS = ["x-forwarded-for", "x-forwarded-proto", "x-real-ip", "forwarded", "via"];

/** A proxy's own TLS client certificate must not become the credential of everyone who reaches that proxy. */
export function ownCertificateOf({ socket, headers }: IncomingMessage, proxies: NetworkList): Uint8Array | undefined {
  if (isIn(proxies, addressIn(socket.remoteAddress ?? "")) || PROXY_HEADERS.some((name) => name in headers))
    return undefined;
  return (socket as TLSSocket).getPeerCertificate?.()?.raw;
}

export function arrivalOf({ socket, headers }: IncomingMessage, proxies: NetworkList): Arrival {
  const listIn = (name: string): string[] =>
    String(headers[name] ?? "")
      .split(",")
      .map((entry) => entry.trim());
  const { remoteAddress = "", encrypted } = socket as TLSSocket;
  let address = addressIn(remoteAddress);
  if (!isIn(proxies, address))
    return {
      address: address && formatAddress(address),
      origin: undefined,
      isExposed: !encrypted && !isIn(LOOPBACK, address),
    };
  // Each proxy appends the address that it heard from. Entries to the left of the first untrusted address may be forged.
  const hops = headers["x-forwarded-for"] === undefined ? [] : listIn("x-forwarded-for");
  while (hops.length > 0 && isIn(proxies, address)) address = addressIn(hops.pop() as string);
  const scheme = listIn("x-forwarded-proto").at(-1)?.toLowerCase();
  const host = listIn("x-forwarded-host").at(-1);
  const origin = scheme || host ? `${scheme || (encrypted ? "https" : "http")}://${host || headers.host}` : undefined;
  return { address: address && formatAddress(address), origin, isExposed: false };
}

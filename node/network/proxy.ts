// Chooses the proxy for a URL from HTTPS_PROXY and NO_PROXY. NO_PROXY is read as Go's net/http reads it.

import type { Agent } from "node:http";
import { checkServerIdentity, type PeerCertificate, type SecureContext } from "node:tls";
import { domainToASCII } from "node:url";
import { HttpsProxyAgent } from "https-proxy-agent";
import { type Address, maskAddress, parseAddress, withoutTrailingDot } from "../../src/names/index.ts";
import { UsageError } from "../system/index.ts";

/** As in curl, the lower-case spelling of a variable comes first. */
function variable(name: string): string {
  return (process.env[name.toLowerCase()] || process.env[name] || "").trim();
}

/** A range may have host bits set, as 10.1.2.3/8 has. */
function isInRange(address: Address, range: string): boolean {
  const [, text = "", length] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(range) ?? [];
  const start = parseAddress(text);
  const prefixLength = Number(length ?? address.length * 8);
  return (
    start?.length === address.length &&
    prefixLength <= address.length * 8 &&
    maskAddress(start, prefixLength).join() === maskAddress(address, prefixLength).join()
  );
}

/** `example.com` covers that name and its subdomains. `.example.com` and `*.example.com` cover only the subdomains. */
function isInDomain(name: string, pattern: string): boolean {
  const [, star, dot, written = ""] = /^(\*?)(\.?)(.*)$/.exec(pattern) ?? [];
  const domain = withoutTrailingDot(domainToASCII(written));
  if (!domain) return false;
  // A star with no dot after it stands for any text, so `*example.com` also covers `myexample.com`.
  if (star && !dot) return name.endsWith(domain);
  return name.endsWith(`.${domain}`) || (!dot && name === domain);
}

/** An entry that cannot be read covers nothing, because other programs share the variable and have other syntax. */
function isCoveredBy(entry: string, { hostname, port }: URL): boolean {
  const [, bracketed, plain, entryPort] = /^(?:\[(.*)\]|([^:]*))(?::(\d+))?$/.exec(entry) ?? [];
  const pattern = bracketed ?? plain ?? entry;
  if (entryPort && Number(entryPort) !== Number(port || 443)) return false;
  if (pattern === "*") return true;
  const address = parseAddress(hostname.replace(/^\[|\]$/g, ""));
  return address ? isInRange(address, pattern) : isInDomain(withoutTrailingDot(hostname), pattern);
}

/**
 * Returns the proxy that the first of `variables` with a value names, unless NO_PROXY covers the URL. Plain HTTP is
 * never proxied, because the proxy could read the credentials. Throws a UsageError if the value is not a proxy's URL.
 */
export function proxyFor(url: string, variables: readonly string[] = ["HTTPS_PROXY"]): URL | undefined {
  const target = new URL(url);
  const name = variables.find(variable);
  if (!name || target.protocol !== "https:") return undefined;
  const exceptions = variable("NO_PROXY").split(/[,\s]+/);
  if (exceptions.some((entry) => isCoveredBy(entry, target))) return undefined;
  // As in curl, a proxy that is written without a scheme is reached over plain HTTP.
  const proxy = variable(name).includes("://") ? variable(name) : `http://${variable(name)}`;
  // The message leaves the value out, because the value may hold a password.
  if (!/^https?:/i.test(proxy) || !URL.canParse(proxy)) throw new UsageError(`${name} must be an http or https URL`);
  return new URL(proxy);
}

class Tunnel extends HttpsProxyAgent<string> {
  override async connect(...[request, options]: Parameters<HttpsProxyAgent<string>["connect"]>) {
    let status: number | undefined;
    request.once("proxyConnect", ({ statusCode }) => {
      status = statusCode;
    });
    // The library does not tell TLS the server's IP address, so the certificate would be checked for the proxy's name.
    const identity = {
      checkServerIdentity: (_: string, peer: PeerCertificate) => checkServerIdentity(options.host as string, peer),
    };
    const socket = await super.connect(request, { ...options, ...identity });
    // The library would pass the proxy's refusal on as if the server had sent it.
    if (status !== 200) throw new Error(`the proxy answered ${status} to CONNECT`);
    return socket;
  }
}

/** Returns an agent for node:https that reaches each server by CONNECT through the proxy. */
export function tunnelThrough(
  proxy: URL,
  options: { signal?: AbortSignal; secureContext?: SecureContext } = {},
): Agent {
  return new Tunnel(proxy, options);
}

// The URL by which clients reach a server that is behind a proxy, which may strip the URL's path or keep it.

import { isSecureUrl } from "../../src/secrets/index.ts";
import { UsageError } from "../system/index.ts";

export interface PublicUrl {
  readonly origin: string;
  /** The path with no final slash, such as `/pki`. It is empty if the server is at the top of its host. */
  readonly prefix: string;
}

const PREFIX = /^(?:\/[\w.~-]+)*$/;
const ROUTE = /^\/(?:v1|acme|assets|healthz|robots\.txt|(?:[^/?]+\/)?\.well-known)(?:[/?]|$)/;

/** Throws a UsageError. */
export function parsePublicUrl(text: string): PublicUrl {
  if (!isSecureUrl(text) || /[?#]/.test(text))
    throw new UsageError(
      "--public-url must be an https URL such as https://ca.example.com/pki, or http on loopback, with no password or query",
    );
  const { origin, pathname } = new URL(text);
  const prefix = pathname.replace(/\/$/, "");
  // Proxies differ in whether they decode other characters, so a prefix that had any might not be recognized.
  if (!PREFIX.test(prefix))
    throw new UsageError(
      `The path of --public-url, ${pathname}, may have only letters, digits and . _ ~ - between its slashes`,
    );
  return { origin, prefix };
}

/** Returns a request's path and query as the app's routes expect them, whether or not the proxy kept the prefix. */
export function withoutPrefix(target: string, prefix: string): string {
  const rest = target.slice(prefix.length);
  if (!target.startsWith(prefix) || /^[^/?]/.test(rest)) return target;
  if (!/^\/[^?]/.test(rest)) return `/${rest.replace(/^\//, "")}`;
  // Under the prefix /acme, the path /acme/default/directory is a route from which the proxy has stripped the prefix.
  return ROUTE.test(target) && !ROUTE.test(rest) ? target : rest;
}

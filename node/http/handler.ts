// Turns Node's requests into the app's, and keeps secrets off plain HTTP.

import { getRequestListener, type HttpBindings } from "@hono/node-server";
import { HttpError, Responder } from "../../server/http/index.ts";
import type { NetworkList } from "../../src/names/index.ts";
import { type Arrival, arrivalOf, ownCertificateOf } from "./forwarded.ts";
import type { Handler } from "./listener.ts";
import { type PublicUrl, withoutPrefix } from "./public-url.ts";

const WITHOUT_TLS = /^\/(?:v1\/crl(?:\/[^/]+)?|healthz)\/?$/;
const ORIGIN = /^https?:\/\/(?:[\w.-]+|\[[\da-f:.]+\])(?::\d+)?$/i;

export interface HandlerSettings {
  readonly fetch: (request: Request) => Response | Promise<Response>;
  readonly proxies: NetworkList;
  /** Takes the place of the scheme and host that a request or its proxy gives. */
  readonly publicUrl?: PublicUrl | undefined;
  /** Answers only what needs no TLS, whoever asks. */
  readonly isForCrls?: boolean;
}

function refusal(request: Request, status: number, code: string, message: string): Response {
  return new Responder(request).fail(new HttpError(status, code, message));
}

function isOrigin(text: string): boolean {
  return ORIGIN.test(text) && URL.canParse(text);
}

/** HTTP allows a request to have a whole URL in place of its path. */
function pathAndQueryOf(target: string): string {
  return target.replace(/^(?:https?:\/\/[^/?]*)?\/?/i, "/");
}

interface Received {
  readonly address: string | undefined;
  readonly publicUrl: PublicUrl | undefined;
  clientCertificate(): Uint8Array | undefined;
}

const received = new WeakMap<Request, Received>();

/** For a request that came through `appHandler`. */
export function clientAddressOf(request: Request): string | undefined {
  return received.get(request)?.address;
}

/** For a request that came through `appHandler`. */
export function publicUrlOf(request: Request): PublicUrl | undefined {
  return received.get(request)?.publicUrl;
}

/** For a request that came through `appHandler`. */
export function clientCertificateOf(request: Request): Uint8Array | undefined {
  return received.get(request)?.clientCertificate();
}

export function appHandler({ fetch, proxies, publicUrl, isForCrls }: HandlerSettings): Handler {
  const prefix = publicUrl?.prefix ?? "";
  const arrivals = new WeakMap<object, Arrival>();
  const listener = getRequestListener(
    (request, bindings) => {
      const { incoming } = bindings as HttpBindings;
      const { address, origin, isExposed } = arrivals.get(incoming) as Arrival;
      if (!publicUrl && origin && !isOrigin(origin))
        return refusal(
          request,
          400,
          "bad_forwarding",
          "X-Forwarded-Proto must be http or https, and X-Forwarded-Host a host",
        );
      if ((isExposed || isForCrls) && !WITHOUT_TLS.test(new URL(request.url).pathname))
        return refusal(
          request,
          403,
          "tls_required",
          "Over plain HTTP this address serves only /v1/crl, /v1/crl/CA and /healthz",
        );
      received.set(request, { address, publicUrl, clientCertificate: () => ownCertificateOf(incoming, proxies) });
      // A custom validator that was written for a Worker may trust this header, so the client must not be able to set it.
      if (address) request.headers.set("CF-Connecting-IP", address);
      else request.headers.delete("CF-Connecting-IP");
      return fetch(request);
    },
    // OpenSSL and other clients fetch CRLs by HTTP/1.0, which may have no Host header.
    { hostname: "localhost" },
  );
  return (request, response) => {
    const arrival = arrivalOf(request, proxies);
    arrivals.set(request, arrival);
    if (publicUrl) request.url = publicUrl.origin + withoutPrefix(pathAndQueryOf(request.url ?? ""), prefix);
    else if (arrival.origin && isOrigin(arrival.origin) && request.url?.startsWith("/"))
      request.url = arrival.origin + request.url;
    return listener(request, response);
  };
}

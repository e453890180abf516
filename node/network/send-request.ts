// It uses node:http, because Node 20's fetch supports neither a proxy nor a custom trust root.

import { once } from "node:events";
import { request as httpRequest, type IncomingHttpHeaders, type IncomingMessage } from "node:http";
import { request as httpsRequest, type RequestOptions } from "node:https";
import type { DetailedPeerCertificate, SecureContext, TLSSocket } from "node:tls";

export interface Reply {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer<ArrayBuffer>;
  /** The server's TLS certificate as DER, and those above it up to the root that verified it. */
  readonly tlsChain: readonly Buffer[];
}

export interface RequestSettings extends RequestOptions {
  readonly secureContext?: SecureContext;
  readonly body: string | Uint8Array | undefined;
  readonly maxReplyBytes: number;
}

function tlsChainOf({ socket }: IncomingMessage): Buffer[] {
  // A root is its own issuer, so the set also ends the walk.
  const chain = new Set<DetailedPeerCertificate>();
  let next = (socket as Partial<TLSSocket>).getPeerCertificate?.(true);
  for (; next?.raw && !chain.has(next); next = next.issuerCertificate) chain.add(next);
  return [...chain].map(({ raw }) => raw);
}

/** Sends one request and reads its whole reply. A redirect is not followed, as that would send credentials elsewhere. */
export async function sendRequest(url: string, { body, maxReplyBytes, ...options }: RequestSettings): Promise<Reply> {
  const request = (url.startsWith("https:") ? httpsRequest : httpRequest)(url, options);
  // Without a listener, a late error would crash the process. Reading the response reports that error instead.
  request.on("error", () => undefined).end(body);
  const [response] = (await once(request, "response")) as [IncomingMessage];
  const tlsChain = tlsChainOf(response);
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of response) {
    length += chunk.length;
    if (length > maxReplyBytes) throw new Error("the reply is too long");
    chunks.push(chunk);
  }
  return { status: response.statusCode ?? 0, headers: response.headers, body: Buffer.concat(chunks), tlsChain };
}

import { messageOf } from "../../src/base/index.ts";
import { proxyFor, tunnelThrough } from "./proxy.ts";
import { sendRequest } from "./send-request.ts";

const MAX_REPLY_BYTES = 8 * 2 ** 20;
const STATUSES_WITHOUT_BODY = [204, 205, 304];

/** Works as `fetch` does, but obeys HTTPS_PROXY and NO_PROXY. Through a proxy, it follows no redirect. */
export async function fetchThroughProxy(input: string | Request, init?: RequestInit): Promise<Response> {
  const proxy = proxyFor(typeof input === "string" ? input : input.url);
  if (!proxy) return await fetch(input, init);
  const request = new Request(input, init);
  // The request's own signal stops following the caller's signal once the request is garbage collected.
  const signal = init?.signal ?? request.signal;
  const { status, headers, body } = await sendRequest(request.url, {
    method: request.method,
    headers: { "user-agent": "kedge", ...Object.fromEntries(request.headers) },
    body: request.body ? new Uint8Array(await request.arrayBuffer()) : undefined,
    agent: tunnelThrough(proxy, { signal }),
    signal,
    maxReplyBytes: MAX_REPLY_BYTES,
  }).catch((error: Error) => {
    if (signal.aborted) throw signal.reason;
    throw new Error(`through the proxy ${proxy.host}: ${messageOf(error)}`);
  });
  return new Response(STATUSES_WITHOUT_BODY.includes(status) ? null : body, {
    status,
    headers: Object.entries(headers).map(([name, value]): [string, string] => [name, String(value)]),
  });
}

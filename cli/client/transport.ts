// Sends HTTP requests to a Kedge server, with the trust roots, the proxy and the headers that the user has set.
import { checkServerIdentity } from "node:tls";
import { proxyFor, type Reply, sendRequest, tunnelThrough } from "../../node/network/index.ts";
import { readBytes, shownPath, UsageError } from "../../node/system/index.ts";
import { decodeText } from "../../src/base/index.ts";
import { rootsIn, trustContext } from "./trust-roots.ts";

export interface TransportOptions {
  readonly caFile?: string | undefined;
  readonly headerFile?: string | undefined;
  /** Roots as PEM, to trust besides the system's. They do not count if there is a `caFile`. */
  readonly furtherRoots?: readonly string[];
  /** Another name of the same server, which its TLS certificate may have in place of the URL's host. */
  readonly otherHostName?: string | undefined;
}

export interface OutgoingRequest {
  readonly headers: Readonly<Record<string, string>>;
  /** A request with a body is sent as a POST. */
  readonly body?: string | undefined;
  /** Skips TLS verification. Use it only if the request holds no secret and the reply is verified in another way. */
  readonly trustsAnyServer?: boolean;
}

const TIMEOUT_MILLISECONDS = 30_000;
// This is enough for a full page of the ledger's largest rows.
const MAX_REPLY_BYTES = 128 * 2 ** 20;
const RESERVED_HEADERS = /^(?:authorization|host|accept|content-.*|transfer-encoding)$/i;

/** Reads the file of --header-file. An error never quotes a line, because a line may hold a secret. */
function headersIn(file: string): Record<string, string> {
  const lines = decodeText(readBytes(file, "the headers in")).split(/\r\n|[\r\n]/);
  const headers = lines.flatMap((line, index) => {
    if (/^\s*(?:#|$)/.test(line)) return [];
    const [, name, value = ""] = /^([\w-]+):([\t -~]*)$/.exec(line.trim()) ?? [];
    const place = `Line ${index + 1} of ${shownPath(file)}`;
    if (!name) throw new UsageError(`${place} is not a header of the form Name: value`);
    if (RESERVED_HEADERS.test(name)) throw new UsageError(`${place} sets ${name}, which Kedge sets itself`);
    return [[name, value.trim()]];
  });
  return Object.fromEntries(headers);
}

/** Throws a UsageError if a file that the options name cannot be used. */
export function assertUsableFiles({ caFile, headerFile }: TransportOptions): void {
  if (caFile) rootsIn(caFile);
  if (headerFile) headersIn(headerFile);
}

export function clientProxyFor(url: string): URL | undefined {
  return proxyFor(url, ["HTTPS_PROXY", "ALL_PROXY"]);
}

function acceptingAlso(otherHostName: string): typeof checkServerIdentity {
  const other = otherHostName.replace(/^\[|\]$/g, "");
  return (host, certificate) => checkServerIdentity(other, certificate) && checkServerIdentity(host, certificate);
}

/** Files are read for each request, so that they can be replaced while `kedge request --watch` runs. */
export async function send(
  url: string,
  { headers, body, trustsAnyServer }: OutgoingRequest,
  { caFile, headerFile, furtherRoots, otherHostName }: TransportOptions,
): Promise<Reply> {
  const proxy = clientProxyFor(url);
  const signal = AbortSignal.timeout(TIMEOUT_MILLISECONDS);
  // --ca-file is for the server alone, so the system's roots verify a proxy that is reached over TLS.
  const proxyTrust = proxy?.protocol === "https:" && { secureContext: trustContext(undefined) };
  return await sendRequest(url, {
    method: body === undefined ? "GET" : "POST",
    headers: { "User-Agent": "kedge", ...(headerFile && headersIn(headerFile)), ...headers },
    body,
    agent: proxy ? tunnelThrough(proxy, { signal, ...proxyTrust }) : false,
    ...(url.startsWith("https:") && { secureContext: trustContext(caFile, furtherRoots) }),
    ...(otherHostName && { checkServerIdentity: acceptingAlso(otherHostName) }),
    ...(trustsAnyServer && { rejectUnauthorized: false }),
    signal,
    maxReplyBytes: MAX_REPLY_BYTES,
  });
}

// Sends HTTP requests to a Kedge server. It uses node:http, because Node 20's fetch supports neither a proxy nor a
// custom trust root.
import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { request as httpRequest, type IncomingHttpHeaders, type IncomingMessage } from "node:http";
import { request as httpsRequest } from "node:https";
import { HttpsProxyAgent } from "https-proxy-agent";
import { getProxyForUrl } from "proxy-from-env";
import { readBytes, shownPath, UsageError } from "../../node/system/index.ts";
import { decodeText } from "../../src/base/index.ts";

export interface TransportOptions {
  readonly caFile?: string;
  readonly headerFile?: string;
}

export interface OutgoingRequest {
  readonly headers: Readonly<Record<string, string>>;
  /** A request with a body is sent as a POST. */
  readonly body?: string | undefined;
  /** Skips TLS verification. Use it only if the request holds no secret and the reply is verified in another way. */
  readonly trustsAnyServer?: boolean;
}

export interface Reply {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: string;
}

const TIMEOUT_MILLISECONDS = 30_000;
// This is enough for a full page of the ledger's largest rows.
const MAX_REPLY_BYTES = 128 * 2 ** 20;
const RESERVED_HEADERS = /^(?:authorization|host|accept|content-.*|transfer-encoding)$/i;

function trustRoots(file: string): string[] {
  const bytes = Buffer.from(readBytes(file, "the trust root"));
  const blocks = decodeText(bytes).match(/-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g);
  try {
    return (blocks ?? [bytes]).map((certificate) => new X509Certificate(certificate).toString());
  } catch {
    throw new UsageError(`${shownPath(file)} is not a certificate, as PEM or DER`);
  }
}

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

/** Files are read for each request, so that they can be replaced while `kedge request --watch` runs. */
export function transportSettings({ caFile, headerFile }: TransportOptions): {
  ca?: string[];
  headers: Record<string, string>;
} {
  return { ...(caFile && { ca: trustRoots(caFile) }), headers: headerFile ? headersIn(headerFile) : {} };
}

/**
 * Returns the proxy for an HTTPS URL. Plain HTTP is never proxied: it goes only to loopback, and a proxy could read the
 * credentials.
 */
export function proxyFor(url: string): URL | undefined {
  const proxy = url.startsWith("https:") ? getProxyForUrl(url) : "";
  if (!proxy) return undefined;
  // As in curl, a proxy that is written without a scheme is reached over plain HTTP.
  const isBare = Object.values(process.env).includes(proxy.replace(/^https:\/\//, ""));
  const written = isBare ? proxy.replace(/^https:/, "http:") : proxy;
  if (!/^https?:/.test(written) || !URL.canParse(written))
    throw new UsageError("HTTPS_PROXY must be an http or https URL");
  return new URL(written);
}

/** A redirect is returned and not followed, because following it would send the credentials elsewhere. */
export async function send(
  url: string,
  { headers, body, trustsAnyServer }: OutgoingRequest,
  options: TransportOptions,
): Promise<Reply> {
  const settings = transportSettings(options);
  const proxy = proxyFor(url);
  const signal = AbortSignal.timeout(TIMEOUT_MILLISECONDS);
  const request = (url.startsWith("https:") ? httpsRequest : httpRequest)(url, {
    ...settings,
    method: body === undefined ? "GET" : "POST",
    headers: { "User-Agent": "kedge", ...settings.headers, ...headers },
    agent: proxy ? new HttpsProxyAgent(proxy, { signal }) : false,
    ...(trustsAnyServer && { rejectUnauthorized: false }),
    signal,
  });
  // Without a listener, a late error would crash the process. Reading the response reports that error instead.
  request.on("error", () => undefined).end(body);
  const [response] = (await once(request, "response")) as [IncomingMessage];
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of response) {
    length += chunk.length;
    if (length > MAX_REPLY_BYTES) throw new Error("the reply is too long");
    chunks.push(chunk);
  }
  return { status: response.statusCode ?? 0, headers: response.headers, body: Buffer.concat(chunks).toString() };
}

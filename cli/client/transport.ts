// HTTP to a deployed Kedge. Node 20's fetch knows neither a proxy nor a trust root of one's own.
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

export interface Outgoing {
  readonly headers: Readonly<Record<string, string>>;
  /** Makes it a POST. */
  readonly body?: string | undefined;
  /** Only for a request that holds no secret, and whose reply is verified in another way. */
  readonly trustsAnyServer?: boolean;
}

export interface Reply {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: string;
}

const TIMEOUT_MILLISECONDS = 30_000;
// A full page of the ledger's largest rows.
const MAX_REPLY_BYTES = 128 * 2 ** 20;
const OWN_HEADERS = /^(?:authorization|host|accept|content-.*|transfer-encoding)$/i;

function trustRoots(file: string): string[] {
  const bytes = Buffer.from(readBytes(file, "the trust root"));
  const blocks = decodeText(bytes).match(/-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g);
  try {
    return (blocks ?? [bytes]).map((certificate) => new X509Certificate(certificate).toString());
  } catch {
    throw new UsageError(`${shownPath(file)} is not a certificate, as PEM or DER`);
  }
}

/** A line is never quoted in an error, as it may be a secret. */
function headersIn(file: string): Record<string, string> {
  const lines = decodeText(readBytes(file, "the headers in")).split(/\r\n|[\r\n]/);
  const headers = lines.flatMap((line, index) => {
    if (/^\s*(?:#|$)/.test(line)) return [];
    const [, name, value = ""] = /^([\w-]+):([\t -~]*)$/.exec(line.trim()) ?? [];
    const place = `Line ${index + 1} of ${shownPath(file)}`;
    if (!name) throw new UsageError(`${place} is not a header of the form Name: value`);
    if (OWN_HEADERS.test(name)) throw new UsageError(`${place} sets ${name}, which Kedge sets itself`);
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

/** Plain HTTP is only ever to loopback, and a proxy would read its credentials. */
export function proxyFor(url: string): URL | undefined {
  const proxy = url.startsWith("https:") ? getProxyForUrl(url) : "";
  if (!proxy) return undefined;
  // As curl reads it: a proxy with no scheme speaks plain HTTP.
  const isBare = Object.values(process.env).includes(proxy.replace(/^https:\/\//, ""));
  const written = isBare ? proxy.replace(/^https:/, "http:") : proxy;
  if (!/^https?:/.test(written) || !URL.canParse(written))
    throw new UsageError("HTTPS_PROXY must be an http or https URL");
  return new URL(written);
}

/** A redirect is a reply like any other: following it would send the credentials elsewhere. */
export async function send(
  url: string,
  { headers, body, trustsAnyServer }: Outgoing,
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
  // Once there is a response, reading it reports the error.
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

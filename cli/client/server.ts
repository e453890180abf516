import type { Reply } from "../../node/network/index.ts";
import { readBytes, UsageError } from "../../node/system/index.ts";
import { decodeText, messageOf, shorten } from "../../src/base/index.ts";
import { type CertificateStatusReply, isEnrolmentToken } from "../../src/delegation/index.ts";
import { type CaChain, readCaChain } from "../../src/issue/index.ts";
import { isSecureUrl } from "../../src/secrets/index.ts";
import { Failure } from "../system/exit.ts";
import { warnOfLineBreak } from "../system/secret-text.ts";
import { ServerClock } from "./server-clock.ts";
import { assertUsableFiles, clientProxyFor, type OutgoingRequest, send, type TransportOptions } from "./transport.ts";
import { trustHint } from "./trust-roots.ts";

export interface ServerOptions extends TransportOptions {
  readonly url?: string;
  readonly user?: string | undefined;
  readonly secretFile?: string | undefined;
  readonly tokenFile?: string;
}

export interface Answer extends Omit<Reply, "body"> {
  /** False if the server refused a CSR, in which case the body is the report. */
  readonly ok: boolean;
  readonly body: string;
}

/** The server could not be reached, or answered with an error. */
export class ServerError extends Failure {
  /** The HTTP status, or 0 if there was no reply. */
  readonly status: number;
  readonly retryAfterSeconds: number;

  constructor(message: string, status = 0, retryAfterSeconds = 0) {
    super(message);
    this.status = status;
    this.retryAfterSeconds = retryAfterSeconds;
  }
}

/**
 * Builds the Authorization header. The credential files are read again for each request, because tokens are replaced
 * while `kedge request --watch` runs.
 */
function authorization({ user, secretFile, tokenFile }: ServerOptions): string {
  const read = (file: string | undefined, variable: string): string | undefined =>
    file ? decodeText(readBytes(file, "the credentials in")).replace(/[\r\n]+$/, "") : process.env[variable];
  if (user === undefined) {
    const token = read(tokenFile, "KEDGE_TOKEN")?.trim();
    if (!token)
      throw new UsageError(
        "Credentials are needed: --user with KEDGE_SECRET or --secret-file, or KEDGE_TOKEN or --token-file",
      );
    if (isEnrolmentToken(token))
      throw new UsageError("The token is an enrolment token, which only `kedge enrol` takes");
    // A token that cannot go into a header is refused here, so that no HTTP library quotes it in an error message.
    if (!/^[!-~]+$/.test(token)) throw new UsageError("The token holds white space or characters that no token has");
    return `Bearer ${token}`;
  }
  if (!secretFile) warnOfLineBreak("KEDGE_SECRET");
  const secret = read(secretFile, "KEDGE_SECRET");
  if (!secret) throw new UsageError("--user needs a secret, in KEDGE_SECRET or --secret-file");
  return `Basic ${Buffer.from(`${user}:${secret}`).toString("base64")}`;
}

function errorMessage(body: string): string {
  try {
    return String(JSON.parse(body).error.message);
  } catch {
    return shorten(body.trim(), 200) || "it gave no reason";
  }
}

function isReport(body: string): boolean {
  return /^\{\s*"verdict":/.test(body);
}

/** Returns the Retry-After header in seconds, whether the server gave it as seconds or as a date. */
function retryAfter({ headers }: Reply, now: number): number {
  const text = headers["retry-after"] ?? "";
  return Math.max(0, /^\d+$/.test(text) ? Number(text) : (Date.parse(text) - now) / 1000 || 0);
}

/** Describes a redirect for an error message. The query is left out, because sign-in pages put tokens there. */
function redirection({ headers: { location } }: Reply, url: string): string | undefined {
  if (location === undefined || !URL.canParse(location, url)) return undefined;
  const { protocol, host, pathname } = new URL(location, url);
  const target = shorten(`${protocol}//${host}${pathname}`, 200);
  return `it redirects to ${target}, which is not followed. Correct --url, or if that is a sign-in page, use --header-file`;
}

function hintFor({ code = "" }: NodeJS.ErrnoException, { caFile }: ServerOptions): string {
  if (/SELF_SIGNED|UNABLE_TO_(?:GET|VERIFY)|SIGNATURE_FAILURE/.test(code)) return `. ${trustHint(caFile)}`;
  return /^CERT_(?:HAS_EXPIRED|NOT_YET_VALID)$/.test(code)
    ? `. Check this host's clock, which says ${new Date().toISOString()}`
    : "";
}

function pathOf(route: string, authority: string): string {
  return `/v1/${route}/${encodeURIComponent(authority)}`;
}

/** The HTTP client for a running Kedge server. */
export class Server {
  readonly clock = new ServerClock();
  readonly #options: ServerOptions;
  readonly #needsCredentials: boolean;
  readonly url: string;

  /** Throws a UsageError at once for options that would make every request fail. */
  constructor(options: ServerOptions, needsCredentials = true) {
    const { url = "" } = options;
    if (!isSecureUrl(url)) throw new UsageError("--url must be https, or http on loopback, with no password in it");
    if (needsCredentials) authorization(options);
    assertUsableFiles(options);
    this.#options = options;
    this.#needsCredentials = needsCredentials;
    const { origin, pathname } = new URL(url);
    this.url = origin + pathname.replace(/\/+$/, "");
  }

  async #send(path: string, outgoing: OutgoingRequest): Promise<Answer> {
    const url = this.url + path;
    const headers = { ...outgoing.headers, Accept: "application/json" };
    const sentAt = Date.now();
    const reply = await send(url, { ...outgoing, headers }, this.#options).catch((error: NodeJS.ErrnoException) => {
      if (error instanceof UsageError) throw error;
      const proxy = clientProxyFor(url);
      const hint = hintFor(error, this.#options);
      throw new ServerError(
        `Cannot reach ${this.url}${proxy ? ` through ${proxy.host}` : ""}: ${messageOf(error.cause ?? error) || error.code}${hint}`,
      );
    });
    this.clock.observe(reply.headers.date, sentAt);
    const { status } = reply;
    const body = reply.body.toString();
    if (status === 200 || (status === 400 && (path.startsWith("/v1/sign/") || isReport(body))))
      return { ...reply, body, ok: status === 200 };
    throw new ServerError(
      `${this.url} answered ${status}: ${redirection(reply, url) ?? errorMessage(body)}`,
      status,
      retryAfter(reply, this.clock.now()),
    );
  }

  /**
   * Sends a GET, or a POST if there are `fields`. A refused CSR is returned with `ok` false. Any other error is thrown.
   */
  call(
    route: string,
    authority: string,
    { rest = "", query = "", fields }: { rest?: string; query?: string; fields?: object } = {},
  ): Promise<Answer> {
    const headers = {
      ...(this.#needsCredentials && { Authorization: authorization(this.#options) }),
      ...(fields && { "Content-Type": "application/json" }),
    };
    return this.#send(`${pathOf(route, authority)}${rest}${query && `?${query}`}`, {
      headers,
      body: fields && JSON.stringify(fields),
    });
  }

  urlOf(route: string, authority: string): string {
    return this.url + pathOf(route, authority);
  }

  /** Resolves to undefined if the server is of a release that lacks the route. The request needs no credentials. */
  async certificateStatus(authority: string, serial: string): Promise<CertificateStatusReply | undefined> {
    try {
      const reply = JSON.parse((await this.#send(`${pathOf("status", authority)}/${serial}`, { headers: {} })).body);
      if (typeof reply?.status === "string" && typeof reply.url === "string") return reply;
    } catch (error) {
      if (error instanceof ServerError && error.status === 404 && error.message.includes("no such route"))
        return undefined;
      if (!(error instanceof SyntaxError)) throw error;
    }
    throw new ServerError(`${this.url} did not answer as Kedge does, when asked for the certificate's status`);
  }

  /** Returns the server's config revision from /healthz, and throws unless every authority can sign. */
  async revision(): Promise<unknown> {
    return (await this.#send("/healthz", { headers: {} })).headers["x-kedge-revision"];
  }

  /** Fetches the authority's CA certificate and the chain above it. The request needs no credentials. */
  async caChain(authority: string, trustsAnyServer = false): Promise<CaChain> {
    const { body } = await this.#send(pathOf("ca", authority), { headers: {}, trustsAnyServer });
    return await readCaChain(body).catch((error: unknown) => {
      throw new ServerError(`${this.url} did not answer with a CA: ${messageOf(error)}`);
    });
  }

  /** Parses a JSON reply, and throws a ServerError unless the member that `list` names is an array. */
  parse<Reply>(body: string, list: keyof Reply & string): Reply {
    try {
      const reply = JSON.parse(body);
      if (Array.isArray(reply[list])) return reply;
    } catch {
      // Invalid JSON gets the same error below as JSON of the wrong shape.
    }
    throw new ServerError(`${this.url} did not answer as Kedge does: ${shorten(body.trim(), 200)}`);
  }
}

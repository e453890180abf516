import { decodeText, messageOf, shorten } from "../../src/base/index.ts";
import { isSecureUrl } from "../../src/config/index.ts";
import { Failure, UsageError } from "../system/exit.ts";
import { readBytes } from "../system/files.ts";

export interface ServerOptions {
  readonly url?: string;
  readonly user?: string;
  readonly secretFile?: string;
  readonly tokenFile?: string;
}

/** The server could not be reached, or answered with an error. */
export class ServerError extends Failure {
  readonly retryAfterSeconds: number;

  constructor(message: string, retryAfterSeconds = 0) {
    super(message);
    this.retryAfterSeconds = retryAfterSeconds;
  }
}

const TIMEOUT_MILLISECONDS = 30_000;

/** Files are read for each request, since tokens are replaced while `kedge request --watch` runs. */
function authorization({ user, secretFile, tokenFile }: ServerOptions): string {
  const read = (file: string | undefined, variable: string): string | undefined =>
    file ? decodeText(readBytes(file, "the credentials in")).replace(/[\r\n]+$/, "") : process.env[variable];
  if (user === undefined) {
    const token = read(tokenFile, "KEDGE_TOKEN")?.trim();
    if (!token)
      throw new UsageError(
        "Credentials are needed: --user with KEDGE_SECRET or --secret-file, or KEDGE_TOKEN or --token-file",
      );
    // fetch would quote a malformed header, token and all, in its error.
    if (!/^[!-~]+$/.test(token)) throw new UsageError("The token holds white space or characters that no token has");
    return `Bearer ${token}`;
  }
  const secret = read(secretFile, "KEDGE_SECRET");
  if (!secret) throw new UsageError("--user needs a secret, in KEDGE_SECRET or --secret-file");
  return `Basic ${Buffer.from(`${user}:${secret}`).toString("base64")}`;
}

function errorMessage(body: string): string {
  try {
    return String(JSON.parse(body).error.message);
  } catch {
    return shorten(body.trim(), 200);
  }
}

/** A deployed Kedge. */
export class Server {
  readonly #options: ServerOptions;
  readonly #base: string;

  constructor(options: ServerOptions) {
    const { url = "" } = options;
    if (!isSecureUrl(url)) throw new UsageError("--url must be https, or http on loopback, with no password in it");
    authorization(options);
    this.#options = options;
    this.#base = url.replace(/\/+$/, "");
  }

  /** The reply to a GET, or to a POST of `csr`. A refusal of the CSR is a reply. Any other error is thrown. */
  async call(
    route: string,
    authority: string,
    { query = "", csr, valid_hours }: { query?: string; csr?: string; valid_hours?: number | undefined } = {},
  ): Promise<{ ok: boolean; body: string }> {
    const headers = {
      Authorization: authorization(this.#options),
      Accept: "application/json",
      "Content-Type": "application/json",
    };
    let response: Response;
    let body: string;
    try {
      response = await fetch(`${this.#base}/v1/${route}/${encodeURIComponent(authority)}${query && `?${query}`}`, {
        ...(csr !== undefined && { method: "POST", body: JSON.stringify({ csr, valid_hours }) }),
        headers,
        redirect: "manual",
        signal: AbortSignal.timeout(TIMEOUT_MILLISECONDS),
      });
      body = await response.text();
    } catch (error) {
      throw new ServerError(`Cannot reach ${this.#base}: ${messageOf((error as Error).cause ?? error)}`);
    }
    if (response.ok || (response.status === 400 && csr !== undefined)) return { ok: response.ok, body };
    throw new ServerError(
      `${this.#base} answered ${response.status}: ${errorMessage(body)}`,
      Number(response.headers.get("Retry-After")) || 0,
    );
  }

  /** Reads a JSON reply that must have this list in it. */
  parse<Reply>(body: string, list: keyof Reply & string): Reply {
    try {
      const reply = JSON.parse(body);
      if (Array.isArray(reply[list])) return reply;
    } catch {
      // Reported below, like JSON of another shape.
    }
    throw new ServerError(`${this.#base} did not answer as Kedge does: ${shorten(body.trim(), 200)}`);
  }
}

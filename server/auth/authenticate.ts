import { type Credentials, type Denial, ProviderUnavailable } from "../../src/authentication/index.ts";
import { fromBase64, monotonicNow, shorten, toBytes } from "../../src/base/index.ts";
import type { Caller } from "../../src/validator-api/index.ts";
import { audit, type Exchange, HttpError, isFromAnotherSite, type Submission, unavailable } from "../http/index.ts";
import type { ReadyMethod } from "./method.ts";
import type { Throttle } from "./throttle.ts";

export interface Identity {
  readonly caller: Caller;
  /** The name of the method that accepted the caller. */
  readonly method: string;
}

type CredentialFields = Pick<Submission, "user" | "secret">;

// The end of a token is its signature, which tells it from every other token.
const TOKEN_TAIL = 64;

const NO_CREDENTIALS: Denial = {
  reason: "Credentials are needed: user and secret fields, or a Basic or Bearer Authorization header",
  isGuess: false,
};
const NO_METHOD: Denial = {
  reason:
    "This authority does not accept these credentials: they are of another kind, malformed, or from another issuer",
  isGuess: true,
};

function basicCredentials(encoded: string): Credentials {
  const [user = "", ...rest] = new TextDecoder().decode(toBytes(fromBase64(encoded) ?? "")).split(":");
  return { user, secret: rest.join(":") };
}

/** Only one set of credentials is ever tried, so that one request is at most one guess. */
function credentialsOf(
  { headers }: Request,
  methods: readonly ReadyMethod[],
  submission: CredentialFields | undefined,
): Credentials | undefined {
  if (submission?.user || submission?.secret) return { user: submission.user ?? "", secret: submission.secret ?? "" };
  const [, scheme, value = ""] = /^(basic|bearer) +(\S+)$/i.exec(headers.get("Authorization") ?? "") ?? [];
  if (scheme) return scheme.toLowerCase() === "basic" ? basicCredentials(value) : { token: value };
  // A proxy adds its token header from a cookie, which a browser also sends with a request from another site.
  if (isFromAnotherSite({ headers })) return undefined;
  const token = methods.map(({ header }) => header && headers.get(header)).find(Boolean);
  return token ? { token } : undefined;
}

async function identify(
  credentials: Credentials,
  methods: readonly ReadyMethod[],
): Promise<Identity | Denial | HttpError> {
  let denial: Denial | undefined;
  let outage: HttpError | undefined;
  for (const method of methods) {
    try {
      const outcome = await method.verify(credentials);
      if (outcome && "caller" in outcome) return { caller: outcome.caller, method: method.name };
      if (outcome && (!denial || !outcome.isGuess || outcome.knownUser)) denial = outcome;
    } catch (error) {
      if (!(error instanceof ProviderUnavailable)) throw error;
      outage = Object.assign(unavailable("provider_unavailable", error.message), { cause: error.cause });
    }
  }
  return outage ?? denial ?? NO_METHOD;
}

function throttled(seconds: number): HttpError {
  const message = `Too many wrong credentials came from this address. Try again in ${seconds} s`;
  return new HttpError(429, "throttled", message, { "Retry-After": String(seconds) });
}

export function unauthenticated({ headers }: Request, reason: string): HttpError {
  // A Basic challenge would put the browser's own dialog over the page.
  const isPage = headers.get("Sec-Fetch-Dest") === "empty";
  const challenge = isPage ? 'Bearer realm="kedge"' : 'Basic realm="kedge", charset="UTF-8", Bearer realm="kedge"';
  return new HttpError(401, "unauthenticated", reason, { "WWW-Authenticate": challenge });
}

/** The parts of an authority that authentication needs. */
interface AuthenticatingAuthority {
  readonly name: string;
  readonly methods: readonly ReadyMethod[];
}

/** Writes the audit line of a caller who is not let in. */
export function rejection(
  { connection }: Exchange,
  { name }: AuthenticatingAuthority,
  error: HttpError,
  user?: string,
): HttpError {
  audit(connection, "authentication_failed", {
    authority: name,
    status: error.status,
    reason: error.message,
    cause: typeof error.cause === "string" ? shorten(error.cause, 300) : undefined,
    user,
  });
  return error;
}

/** Whose credentials these claim to be. What a token claims is not trusted yet, so each token stands for itself. */
function claimedUser(credentials: Credentials | undefined): string | undefined {
  return credentials && ("user" in credentials ? credentials.user : credentials.token.slice(-TOKEN_TAIL));
}

/**
 * Throws an HttpError of 429, after writing its audit line. A route calls this before it reads a body, and the user is
 * then taken from the headers.
 */
export function assertNotThrottled(
  exchange: Exchange,
  authority: AuthenticatingAuthority,
  throttle: Throttle,
  user: string | undefined = claimedUser(credentialsOf(exchange.request, authority.methods, undefined)),
): void {
  const seconds = throttle.secondsToWait(exchange.connection.ip, monotonicNow(), user);
  if (seconds > 0) throw rejection(exchange, authority, throttled(seconds));
}

/** Throws an HttpError of 401, 429 or 503, after writing its audit line. */
export async function authenticate(
  exchange: Exchange,
  authority: AuthenticatingAuthority,
  throttle: Throttle,
  submission?: CredentialFields,
): Promise<Identity> {
  const { request, connection } = exchange;
  const credentials = credentialsOf(request, authority.methods, submission);
  const user = claimedUser(credentials);
  assertNotThrottled(exchange, authority, throttle, user);
  const outcome = credentials ? await identify(credentials, authority.methods) : NO_CREDENTIALS;
  // The limit is checked again, or guesses that are sent all at once would each be answered before any was counted.
  assertNotThrottled(exchange, authority, throttle, user);
  if (outcome instanceof HttpError) throw rejection(exchange, authority, outcome);
  if ("caller" in outcome) return outcome;
  if (outcome.isGuess) throttle.recordFailure(connection.ip, monotonicNow(), user ?? "");
  throw rejection(exchange, authority, unauthenticated(request, outcome.reason), outcome.knownUser);
}

// The routes that make, list and cancel enrolment tokens.

import { parseName, parseSubject } from "../../src/analysis/advice/index.ts";
import { shorten } from "../../src/base/index.ts";
import { isAdmin, mayMakeTokens } from "../../src/config/index.ts";
import { PatternError } from "../../src/names/index.ts";
import { isSecureUrl } from "../../src/secrets/index.ts";
import type { TypedName } from "../../src/x509/index.ts";
import { assertNotThrottled, authenticate, type Identity } from "../auth/index.ts";
import {
  audit,
  type BodyShape,
  badBody,
  type Exchange,
  HttpError,
  isFromAnotherSite,
  type RouteParameter,
  readBody,
  readFields,
  textIn,
} from "../http/index.ts";
import { type Ledger, type TokenPage, type TokenStore, tokenEntryOf } from "../ledger/index.ts";
import { makeToken, type ReadyAuthority, type Service } from "../pipeline/index.ts";

const SHAPE: BodyShape = {
  names: ["names", "valid_minutes", "subject", "url", "user", "secret"],
  untyped: ["names", "valid_minutes"],
};
const VALID_MINUTES = { usual: 60, max: 7 * 24 * 60 };
const MAX_NAMES = 100;
const PAGE_SIZE = 200;

interface TokenCall {
  readonly authority: ReadyAuthority;
  readonly identity: Identity;
  readonly store: TokenStore;
  readonly text: (field: string) => string | undefined;
}

/** Throws an HttpError of 404. */
export function assertTokensOn({ name, tokenGroups }: ReadyAuthority): void {
  if (tokenGroups.length === 0)
    throw new HttpError(404, "tokens_off", `The authority "${name}" has no "enrolment_tokens" in its config`);
}

async function readCall(exchange: Exchange, service: Service, name: string): Promise<TokenCall> {
  const { request, host } = exchange;
  const authority = await service.authority(name, host);
  assertTokensOn(authority);
  if (isFromAnotherSite(request)) throw new HttpError(403, "forbidden", "A page of another site may not manage tokens");
  assertNotThrottled(exchange, authority, service.throttle);
  const body = await readBody(request);
  const fields = body.length > 0 ? readFields(body, request.headers.get("Content-Type") ?? "", SHAPE) : new Map();
  const text = (field: string): string | undefined => textIn(fields, field);
  const credentials = { user: text("user"), secret: text("secret") };
  const identity = await authenticate(exchange, authority, service.throttle, credentials);
  return { authority, identity, store: (authority.ledger as Ledger).tokens(authority.names), text };
}

function parsing<Value>(field: string, parse: (text: string) => Value, text: string): Value {
  try {
    return parse(text);
  } catch (error) {
    throw error instanceof PatternError ? badBody(`"${shorten(text)}" in "${field}" ${error.message}`) : error;
  }
}

/** JSON gives a list, and a form gives the names with spaces or commas between them. */
function listIn(text: string): unknown {
  try {
    return text.startsWith("[") ? JSON.parse(text) : text.split(/[\s,]+/).filter(Boolean);
  } catch {
    return undefined;
  }
}

function namesIn(text = ""): TypedName[] {
  const list = listIn(text);
  if (
    !Array.isArray(list) ||
    list.length === 0 ||
    list.length > MAX_NAMES ||
    list.some((name) => typeof name !== "string")
  )
    throw badBody(`"names" must be a list of 1 to ${MAX_NAMES} names`);
  return [...new Set<string>(list)].map((name) => parsing("names", parseName, name));
}

function minutesIn(text = String(VALID_MINUTES.usual)): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= VALID_MINUTES.max) return Number(text);
  throw badBody(`"valid_minutes" must be a whole number from 1 to ${VALID_MINUTES.max}, which is a week`);
}

/** A server that knows its public URL accepts renewals for that URL alone, so that URL outranks what the maker says. */
function urlFor(exchange: Exchange, given: string | undefined): string {
  const url = exchange.host.hasPublicUrl?.(exchange.request) || given === undefined ? exchange.baseUrl(3) : given;
  if (!isSecureUrl(url) || /[?#]/.test(url))
    throw badBody(
      `The token's URL, ${shorten(url, 200)}, must be https, or http on loopback, with no password or query. Give another as "url"`,
    );
  return new URL(url).href.replace(/\/+$/, "");
}

async function make(exchange: Exchange, { authority, identity, text }: TokenCall): Promise<Response> {
  if (!mayMakeTokens(authority, identity.caller))
    throw new HttpError(403, "forbidden", "Only callers in this authority's enrolment_tokens.groups may make tokens");
  const subject = text("subject");
  const made = await makeToken(authority, identity, exchange.connection, {
    san: namesIn(text("names")),
    subject: subject === undefined ? undefined : parsing("subject", parseSubject, subject),
    validMinutes: minutesIn(text("valid_minutes")),
    url: urlFor(exchange, text("url")),
  });
  return "verdict" in made ? exchange.refuse(made) : exchange.json(200, made);
}

async function list(exchange: Exchange, { authority, identity, store }: TokenCall): Promise<Response> {
  const { search } = new URL(exchange.request.url);
  const [whole, expiry, id] = /^(?:\?cursor=(\d{1,15})-(\w{1,64}))?$/.exec(search) ?? [];
  if (whole === undefined)
    throw new HttpError(400, "bad_search", "The one parameter is cursor, which is the next_cursor of an earlier page");
  const own_only = !isAdmin(authority, identity.caller);
  const found = await store.listUnused({
    now: Date.now(),
    maker: own_only ? { caller: identity.caller.username, method: identity.method } : undefined,
    after: id === undefined ? undefined : { expires_at: Number(expiry), id },
    limit: PAGE_SIZE + 1,
  });
  const last = found.length > PAGE_SIZE ? found[PAGE_SIZE - 1] : undefined;
  const next_cursor = last ? `${last.expires_at}-${last.id}` : null;
  const page: TokenPage = { tokens: found.slice(0, PAGE_SIZE).map(tokenEntryOf), next_cursor, own_only };
  return exchange.json(200, page);
}

export async function tokens(exchange: Exchange, service: Service, name: string): Promise<Response> {
  exchange.assertMethod("GET", "POST");
  return await (exchange.request.method === "POST" ? make : list)(exchange, await readCall(exchange, service, name));
}

export async function cancelToken(
  exchange: Exchange,
  service: Service,
  name: string,
  parameter: RouteParameter,
): Promise<Response> {
  const { authority, identity, store } = await readCall(exchange, service, name);
  const { caller, method } = identity;
  const id = parameter("id") ?? "";
  const token = await store.find(id);
  if (!token || !(isAdmin(authority, caller) || (token.caller === caller.username && token.method === method)))
    throw new HttpError(
      404,
      "token_unknown",
      "There is no such token, or it is another caller's and you are not in admin_groups",
    );
  if (!(await store.cancel(id))) {
    const serial = (await store.find(id))?.serial;
    throw new HttpError(
      409,
      "token_used",
      `The token has already been used. To undo that, revoke the certificate ${serial}`,
    );
  }
  audit(exchange.connection, "token_cancelled", {
    authority: authority.name,
    user: caller.username,
    method,
    token_id: id,
  });
  return exchange.json(200, tokenEntryOf(token));
}

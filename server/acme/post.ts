// Verifies every ACME POST. The nonce is spent last, so that only a known caller causes a write.

import { LIMITS, shorten } from "../../src/base/index.ts";
import { assertNotThrottled, type Identity } from "../auth/index.ts";
import { type HttpError, parseJsonBody, readBody } from "../http/index.ts";
import type { AcmeAccount } from "../ledger/index.ts";
import type { AcmeContext } from "./context.ts";
import { assertAlgorithm, isSignedWith, type Json, type Jws, payloadOf, readJws } from "./jws.ts";
import { badNonce, freshNonce } from "./nonce.ts";
import { AcmeProblem, malformed, unauthorized } from "./problem.ts";

export interface Post {
  readonly jws: Jws;
  readonly nonce: string;
}

/** A POST that an account has signed. */
export interface AccountPost {
  readonly account: AcmeAccount;
  readonly identity: Identity;
  /** Undefined for a POST-as-GET. */
  readonly payload: Json | undefined;
}

// This is enough for an order with as many names as a CSR may have.
const MAX_PAYLOAD_TOKENS = 12 * LIMITS.names;

/** Whether the JWS's header names the URL of this request. A default port such as `:443` makes no difference. */
export function isForThisUrl({ exchange }: AcmeContext, { header: { url } }: Jws): boolean {
  return typeof url === "string" && URL.canParse(url) && new URL(url).href === exchange.url.href;
}

/** Reads the JWS, and makes every check that does not need to know who signed it. */
export async function readPost(context: AcmeContext, signers: "jwk" | "kid" | "either"): Promise<Post> {
  const { exchange, authority, throttle, keys } = context;
  const { request } = exchange;
  exchange.assertMethod("POST");
  assertNotThrottled(exchange, authority, throttle);
  if (!/^application\/jose\+json *(?:;|$)/i.test(request.headers.get("Content-Type") ?? ""))
    throw malformed("The Content-Type must be application/jose+json", 415);
  const jws = readJws(parseJsonBody(await readBody(request)), "The body");
  assertAlgorithm(jws);
  const signedBy = signers === "either" ? ("jwk" in jws.header ? "jwk" : "kid") : signers;
  const other = signedBy === "jwk" ? "kid" : "jwk";
  if (!(signedBy in jws.header) || other in jws.header)
    throw malformed(`Here the JWS header must have "${signedBy}", and no "${other}"`);
  if (!isForThisUrl(context, jws))
    throw unauthorized(`The JWS header's url must be ${shorten(context.exchange.url.href, 300)}`);
  return { jws, nonce: await freshNonce(jws.header.nonce, keys) };
}

export async function spendNonce({ store }: AcmeContext, { nonce }: Post): Promise<void> {
  if (!(await store.spendNonce(nonce))) throw badNonce("it was used before");
}

export function noAccount(context: AcmeContext): HttpError {
  return context.reject(
    new AcmeProblem(
      400,
      "accountDoesNotExist",
      "This authority has no such account. Register with a binding from `kedge eab`",
    ),
  );
}

/** Throws unless the account may still be used. */
export async function currentIdentity(context: AcmeContext, account: AcmeAccount): Promise<Identity> {
  if (account.status !== "valid") throw context.reject(unauthorized("The account is deactivated", 401), account.caller);
  const identity = await context.identityOf(account);
  if (identity) return identity;
  const detail =
    "The account's user was removed, or a secret has changed. Delete the client's stored account, and register again with a new binding from `kedge eab`";
  throw context.reject(unauthorized(detail), account.caller);
}

/** The host in an account's URL is not compared, because one server may have several host names. */
export function accountIdIn(url: unknown): string | undefined {
  return typeof url === "string" ? /\/account\/(\w+)$/.exec(url)?.[1] : undefined;
}

export async function readAccountPost(context: AcmeContext): Promise<AccountPost> {
  return await asAccountPost(context, await readPost(context, "kid"));
}

export async function asAccountPost(context: AcmeContext, post: Post): Promise<AccountPost> {
  const id = accountIdIn(post.jws.header.kid);
  const account = id && (await context.store.findAccount("id", id));
  if (!account) throw noAccount(context);
  if (!(await isSignedWith(post.jws, account.jwk)))
    throw context.reject(malformed("The JWS is not signed by the account's key"));
  const identity = await currentIdentity(context, account);
  await spendNonce(context, post);
  return { account, identity, payload: payloadOf(post.jws, MAX_PAYLOAD_TOKENS) };
}

/** A resource's id is its account's id and further parts. This returns those parts, and throws for another account's resource. */
export function partsOfOwnId({ account }: AccountPost, id: string): string[] {
  const [owner, ...rest] = id.split(".");
  if (owner !== account.id) throw unauthorized("This belongs to another account");
  return rest;
}

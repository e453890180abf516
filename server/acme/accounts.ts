// Accounts (RFC 8555 section 7.3). Each is bound to a static user.

import { base64url } from "jose";
import type { SecretHolder } from "../../src/authentication/index.ts";
import { DAY, monotonicNow, shorten } from "../../src/base/index.ts";
import { userOfKid } from "../../src/config/index.ts";
import { assertNotThrottled } from "../auth/index.ts";
import { audit } from "../http/index.ts";
import type { AcmeAccount } from "../ledger/index.ts";
import type { AcmeContext } from "./context.ts";
import {
  type AccountKey,
  isSignedWith,
  type Json,
  type Jws,
  payloadOf,
  readAccountKey,
  readJws,
  signerOf,
} from "./jws.ts";
import { randomHex } from "./nonce.ts";
import {
  accountIdIn,
  currentIdentity,
  isForThisUrl,
  noAccount,
  partsOfOwnId,
  readAccountPost,
  readPost,
  spendNonce,
} from "./post.ts";
import { AcmeProblem, malformed, unauthorized } from "./problem.ts";

const IDLE_DAYS = 90;
const MAX_ACCOUNTS_PER_USER = 100_000;
const MAX_CONTACTS = 10;
const ORDERS_PER_PAGE = 200;

/** An account is kept for this long after the last certificate that it could have. */
function accountExpiry({ authority }: AcmeContext): number {
  return Date.now() + Math.ceil(authority.validHours / 24 + IDLE_DAYS) * DAY;
}

/** Extends the account's life, with at most one write a week. */
export async function keepAccount(context: AcmeContext, account: AcmeAccount): Promise<void> {
  const expires_at = accountExpiry(context);
  if (expires_at > account.expires_at + 7 * DAY) await context.store.changeAccount(account, { expires_at });
}

function accountReply(context: AcmeContext, status: number, account: AcmeAccount): Response {
  const body = {
    status: account.status,
    contact: account.contact,
    orders: context.url("orders", account.id),
    key: account.jwk,
    externalAccountBinding: account.binding,
  };
  return context.exchange.json(status, body, { Location: context.url("account", account.id) });
}

function contactIn({ contact }: Json): string[] {
  const list = contact ?? [];
  if (!Array.isArray(list) || list.length > MAX_CONTACTS || list.some((each) => typeof each !== "string"))
    throw malformed(`"contact" must be a list of up to ${MAX_CONTACTS} URLs`);
  for (const url of list as string[]) {
    if (!url.startsWith("mailto:")) throw new AcmeProblem(400, "unsupportedContact", "A contact must be a mailto: URL");
    if (!/^mailto:[^\s@?,]{1,64}@[^\s@?,]{1,255}$/.test(url))
      throw new AcmeProblem(400, "invalidContact", `${shorten(url)} is not one email address`);
  }
  return list;
}

/** Verifies an External Account Binding (RFC 8555 section 7.3.4), and gives the user whom it belongs to. */
async function boundUser(
  context: AcmeContext,
  written: unknown,
  key: AccountKey,
): Promise<{ holder: SecretHolder; binding: Jws }> {
  if (written === undefined || written === null) {
    throw context.reject(
      new AcmeProblem(
        400,
        "externalAccountRequired",
        "A new account needs an External Account Binding. Get one with `kedge eab`",
      ),
    );
  }
  const binding = readJws(written, "The binding");
  const { kid } = binding.header;
  if (typeof kid !== "string" || "nonce" in binding.header)
    throw malformed('The binding\'s header must have a "kid", and no "nonce"');
  if (!isForThisUrl(context, binding)) throw unauthorized("The binding is for another URL");
  if ((await readAccountKey(payloadOf(binding))).id !== key.id)
    throw unauthorized("The binding is for another account key");
  const { exchange, authority, throttle } = context;
  const user = userOfKid(kid);
  assertNotThrottled(exchange, authority, throttle, user);
  for (const { holder } of await context.usersNamed(user)) {
    const own = await context.keys.binding(holder);
    if (own.kid === kid && (await isSignedWith(binding, base64url.decode(own.hmac_key)))) return { holder, binding };
  }
  throttle.recordFailure(exchange.connection.ip, monotonicNow(), user);
  throw context.reject(
    unauthorized("The binding's kid or key is wrong, or is no longer valid. Get one with `kedge eab`"),
  );
}

function tooManyAccounts(): AcmeProblem {
  const detail = `This user has ${MAX_ACCOUNTS_PER_USER} accounts, which is the limit. Have each client keep its account between runs. A new secret for the user ends all of its accounts, and starts the count again`;
  return new AcmeProblem(429, "rateLimited", detail, {}, { "Retry-After": "3600" });
}

export async function newAccount(context: AcmeContext): Promise<Response> {
  const { store, keys, exchange, authority } = context;
  const post = await readPost(context, "jwk");
  const key = await signerOf(post.jws);
  const payload = payloadOf(post.jws) ?? {};
  const { onlyReturnExisting, externalAccountBinding } = payload;
  const known = await store.findAccount("key_id", key.id);
  // If only the account's binding has ended, its key may register again with a new binding.
  const startsAfresh =
    known?.status === "valid" && !onlyReturnExisting && externalAccountBinding && !(await context.identityOf(known));
  if (known && !startsAfresh) {
    await currentIdentity(context, known);
    await spendNonce(context, post);
    return accountReply(context, 200, known);
  }
  if (onlyReturnExisting) throw noAccount(context);
  const { holder, binding } = await boundUser(context, externalAccountBinding, key);
  await spendNonce(context, post);
  const contact = contactIn(payload);
  if (known) await store.removeAccount(known);
  const added = await store.addAccount(
    {
      id: randomHex(16),
      key_id: key.id,
      jwk: key.jwk,
      caller: holder.username,
      tag: await keys.accountTag(holder),
      binding: binding.parts,
      contact,
      status: "valid",
      expires_at: accountExpiry(context),
    },
    MAX_ACCOUNTS_PER_USER,
  );
  const account = added ?? (await store.findAccount("key_id", key.id));
  if (!account) throw tooManyAccounts();
  if (added)
    audit(exchange.connection, "acme_account", {
      authority: authority.name,
      user: added.caller,
      account: added.id,
      change: "created",
    });
  return accountReply(context, added ? 201 : 200, account);
}

async function change(
  context: AcmeContext,
  account: AcmeAccount,
  columns: Partial<AcmeAccount>,
  what: string,
): Promise<Response> {
  const changed = await context.store.changeAccount(account, columns);
  if (!changed) throw malformed("The account was changed by another request meanwhile", 409);
  audit(context.exchange.connection, "acme_account", {
    authority: context.authority.name,
    user: account.caller,
    account: account.id,
    change: what,
  });
  return accountReply(context, 200, changed);
}

export async function accountResource(context: AcmeContext, id: string): Promise<Response> {
  const post = await readAccountPost(context);
  const { payload = {} } = post;
  partsOfOwnId(post, id);
  if (payload.status === "deactivated")
    return await change(context, post.account, { status: "deactivated" }, "deactivated");
  if (payload.contact) return await change(context, post.account, { contact: contactIn(payload) }, "contact");
  return accountReply(context, 200, post.account);
}

/** RFC 8555 section 7.3.5. */
export async function keyChange(context: AcmeContext): Promise<Response> {
  const { account, payload } = await readAccountPost(context);
  const inner = readJws(payload, "The payload");
  if ("kid" in inner.header || "nonce" in inner.header) throw malformed('The inner JWS may have no "kid" or "nonce"');
  const key = await signerOf(inner);
  const asked = payloadOf(inner) ?? {};
  if (!isForThisUrl(context, inner)) throw malformed("The inner JWS is for another URL");
  if (accountIdIn(asked.account) !== account.id) throw malformed("The inner JWS is for another account");
  if ((await readAccountKey(asked.oldKey)).id !== account.key_id) throw malformed("oldKey is not the account's key");
  const holder = await context.store.findAccount("key_id", key.id);
  if (holder)
    throw new AcmeProblem(
      409,
      "malformed",
      "The new key already has an account",
      {},
      { Location: context.url("account", holder.id) },
    );
  return await change(context, account, { key_id: key.id, jwk: key.jwk }, "key");
}

export async function orderList(context: AcmeContext, id: string): Promise<Response> {
  const post = await readAccountPost(context);
  const [after = ""] = partsOfOwnId(post, id);
  const ids = await context.store.listOrders(post.account.id, after, ORDERS_PER_PAGE);
  const next = ids.length === ORDERS_PER_PAGE && context.url("orders", post.account.id, ids.at(-1) as string);
  const orders = ids.map((order) => context.url("order", post.account.id, order));
  return context.exchange.json(200, { orders }, next ? { Link: `<${next}>;rel="next"` } : {});
}

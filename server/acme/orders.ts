// Orders and their authorizations (RFC 8555 sections 7.4 and 7.5). The policy decides, so an order starts ready.

import { DAY } from "../../src/base/index.ts";
import type { AcmeOrder } from "../ledger/index.ts";
import { assertWithinQuota, recordRefusal } from "../pipeline/index.ts";
import { keepAccount } from "./accounts.ts";
import { certificateWithId } from "./certificate-id.ts";
import type { AcmeContext } from "./context.ts";
import { canonicalName, distinct, orderRefusal, readIdentifiers, reportOnNames } from "./identifiers.ts";
import { randomHex } from "./nonce.ts";
import { notAfterIn, timeText } from "./order-validity.ts";
import { type AccountPost, partsOfOwnId, readAccountPost } from "./post.ts";
import { AcmeProblem, malformed } from "./problem.ts";

const ORDER_MILLISECONDS = DAY;
const MAX_UNFINISHED_ORDERS_PER_USER = 20_000;

export function statusOf({ status, deactivated, expires_at }: AcmeOrder): AcmeOrder["status"] | "invalid" {
  return status === "valid" || (deactivated.length === 0 && Date.now() < expires_at) ? status : "invalid";
}

export function orderReply(context: AcmeContext, httpStatus: number, order: AcmeOrder): Response {
  const { account, id, identifiers, not_after, replaces } = order;
  const status = statusOf(order);
  const body = {
    status,
    expires: timeText(order.expires_at),
    identifiers,
    ...(not_after && { notAfter: timeText(not_after) }),
    ...(replaces && { replaces }),
    authorizations: distinct(identifiers).map((_, number) => context.url("authz", account, id, number)),
    finalize: context.url("finalize", account, id),
    ...(status === "valid" && { certificate: context.url("cert", account, id) }),
  };
  return context.exchange.json(httpStatus, body, { Location: context.url("order", account, id) });
}

/** A `replaces` that matches no certificate of this user is ignored, because the client would otherwise never renew. */
async function replacedIn(context: AcmeContext, { payload = {}, account }: AccountPost): Promise<string | null> {
  const { replaces } = payload;
  if (typeof replaces !== "string") return null;
  return (await certificateWithId(context, replaces))?.caller === account.caller ? replaces : null;
}

export async function newOrder(context: AcmeContext): Promise<Response> {
  const { authority, exchange, store } = context;
  const post = await readAccountPost(context);
  const { account, identity, payload = {} } = post;
  const identifiers = readIdentifiers(payload);
  const not_after = notAfterIn(payload, authority);
  const names = distinct(identifiers);
  const report = await reportOnNames(context, identity, names);
  if (report.verdict === "fail") {
    await recordRefusal(authority, identity, exchange.connection, {
      report,
      csr: undefined,
      names: names.map(canonicalName),
      protocol: "acme",
    });
    throw orderRefusal(report, names);
  }
  await assertWithinQuota(authority, exchange.connection, identity.caller.username);
  const order: AcmeOrder = {
    account: account.id,
    id: randomHex(16),
    identifiers,
    not_after,
    replaces: await replacedIn(context, post),
    status: "ready",
    deactivated: [],
    tag: account.tag,
    serial: null,
    certificate: null,
    expires_at: Math.min(Date.now() + ORDER_MILLISECONDS, not_after ?? Number.POSITIVE_INFINITY),
  };
  if (!(await store.addOrder(order, MAX_UNFINISHED_ORDERS_PER_USER))) {
    const detail = `This user has ${MAX_UNFINISHED_ORDERS_PER_USER} orders that are not finalized, which is the limit. An order expires after a day`;
    throw new AcmeProblem(429, "rateLimited", detail, {}, { "Retry-After": "600" });
  }
  await keepAccount(context, account);
  return orderReply(context, 201, order);
}

/** Reads a POST to one of the account's own orders, or to a part of such an order. */
export async function readOrderPost(
  context: AcmeContext,
  id: string,
): Promise<AccountPost & { order: AcmeOrder; part: string | undefined }> {
  const post = await readAccountPost(context);
  const [orderId = "", part] = partsOfOwnId(post, id);
  const order = await context.store.findOrder(post.account.id, orderId);
  if (!order) throw malformed("The account has no such order. It may have expired", 404);
  return { ...post, order, part };
}

export async function orderResource(context: AcmeContext, id: string): Promise<Response> {
  return orderReply(context, 200, (await readOrderPost(context, id)).order);
}

export async function authorizationResource(context: AcmeContext, id: string): Promise<Response> {
  const { order, part, payload } = await readOrderPost(context, id);
  const number = Number(part);
  const identifier = distinct(order.identifiers)[number];
  if (!identifier) throw malformed("The order has no such authorization", 404);
  const wasDeactivated = order.deactivated.includes(number);
  const deactivates = payload?.status === "deactivated";
  if (deactivates && !wasDeactivated) await context.store.deactivateAuthorization(order, number);
  const isWildcard = identifier.value.startsWith("*.");
  return context.exchange.json(200, {
    identifier: isWildcard ? { ...identifier, value: identifier.value.slice(2) } : identifier,
    status: wasDeactivated || deactivates ? "deactivated" : Date.now() < order.expires_at ? "valid" : "expired",
    expires: timeText(order.expires_at),
    challenges: [],
    ...(isWildcard && { wildcard: true }),
  });
}

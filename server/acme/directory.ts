// An authority's ACME directory, and the way to each of its resources.

import { HOUR } from "../../src/base/index.ts";
import { renewalTime } from "../../src/issue/index.ts";
import { type Exchange, type RouteParameter, TEXT } from "../http/index.ts";
import type { Service } from "../pipeline/index.ts";
import { accountResource, keyChange, newAccount, orderList } from "./accounts.ts";
import { certificateWithId } from "./certificate-id.ts";
import { AcmeContext } from "./context.ts";
import { certificateResource, finalize } from "./finalize.ts";
import { makeNonce } from "./nonce.ts";
import { timeText } from "./order-validity.ts";
import { authorizationResource, newOrder, orderResource } from "./orders.ts";
import { readAccountPost } from "./post.ts";
import { malformed, problemReply } from "./problem.ts";
import { revokeCertificate } from "./revoke.ts";

type Resource = (context: AcmeContext, id: string) => Promise<Response>;

const MAX_POLL_SECONDS = 6 * 3600;

/** A client may read the directory and newNonce by POST-as-GET as well as by GET (RFC 8555 section 6.3). */
async function allowRead(context: AcmeContext): Promise<void> {
  context.exchange.assertMethod("GET", "POST");
  if (context.exchange.request.method === "POST") await readAccountPost(context);
}

async function directory(context: AcmeContext): Promise<Response> {
  await allowRead(context);
  return context.exchange.json(200, {
    newNonce: context.url("new-nonce"),
    newAccount: context.url("new-account"),
    newOrder: context.url("new-order"),
    keyChange: context.url("key-change"),
    revokeCert: context.url("revoke-cert"),
    renewalInfo: context.url("renewal-info"),
    meta: { externalAccountRequired: true },
  });
}

async function newNonce(context: AcmeContext): Promise<Response> {
  await allowRead(context);
  return context.exchange.reply(context.exchange.request.method === "HEAD" ? 200 : 204, TEXT, null);
}

/** Suggests the same renewal window that `kedge request --watch` uses (RFC 9773 section 4.2). */
async function renewalInfo(context: AcmeContext, id: string): Promise<Response> {
  context.exchange.assertMethod("GET");
  if (!/^[\w-]+\.[\w-]+$/.test(id)) throw malformed("A certificate's id is two parts in base64url, with a dot between");
  const { certificate, revokedAt } = (await certificateWithId(context, id)) ?? {};
  if (!certificate) throw malformed("This authority has no such certificate on record", 404);
  const { backdateSeconds } = context.authority.signer;
  // A window in the past tells the client to renew now.
  const window = revokedAt
    ? [revokedAt - 2 * HOUR, revokedAt - HOUR]
    : [0, 1].map((jitter) => renewalTime({ ...certificate, backdateSeconds }, jitter));
  const [start, end] = window.map(timeText);
  const seconds = Math.min(Math.ceil((certificate.notAfter - certificate.notBefore) / 24_000), MAX_POLL_SECONDS);
  return context.exchange.json(200, { suggestedWindow: { start, end } }, { "Retry-After": String(seconds) });
}

/** A resource whose name ends in a slash is followed by an id in the URL. */
const RESOURCES: Readonly<Record<string, Resource>> = {
  directory,
  "new-nonce": newNonce,
  "new-account": newAccount,
  "new-order": newOrder,
  "key-change": keyChange,
  "revoke-cert": revokeCertificate,
  "account/": accountResource,
  "orders/": orderList,
  "order/": orderResource,
  "authz/": authorizationResource,
  "finalize/": finalize,
  "cert/": certificateResource,
  "renewal-info/": renewalInfo,
};

async function answer(context: AcmeContext, resource: string, id: string | undefined): Promise<Response> {
  const key = id === undefined ? resource : `${resource}/`;
  if (!Object.hasOwn(RESOURCES, key))
    throw malformed(`There is no such resource. Start at ${context.url("directory")}`, 404);
  return await (RESOURCES[key] as Resource)(context, id ?? "");
}

export async function acme(
  exchange: Exchange,
  service: Service,
  name: string,
  parameter: RouteParameter,
): Promise<Response> {
  const id = parameter("id");
  const context = new AcmeContext(
    exchange,
    await service.authority(name, exchange.host),
    name,
    service,
    id === undefined ? 3 : 4,
  );
  const response = await answer(context, parameter("resource") ?? "", id).catch((error: unknown) =>
    problemReply(exchange, exchange.asHttpError(error)),
  );
  response.headers.set("Replay-Nonce", await makeNonce(context.keys));
  response.headers.append("Link", `<${context.url("directory")}>;rel="index"`);
  return response;
}

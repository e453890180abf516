// The routes that say what an authority is, who its caller is, and whether it is ready.

import { type CallerListing, isAdmin, listAuthority, mayMakeTokens } from "../../src/config/index.ts";
import { publishPolicy } from "../../src/policy/index.ts";
import { authenticate } from "../auth/index.ts";
import { type Exchange, ledgerUnavailable, logStalled, PEM, TEXT } from "../http/index.ts";
import type { Service } from "../pipeline/index.ts";

export async function caCertificate(exchange: Exchange, service: Service, name: string): Promise<Response> {
  return exchange.reply(200, PEM, (await service.authority(name, exchange.host)).signer.pem);
}

export async function policy(exchange: Exchange, service: Service, name: string): Promise<Response> {
  const authority = await service.authority(name, exchange.host);
  if (authority.preflight !== "public") await authenticate(exchange, authority, service.throttle);
  const { backdate_seconds } = authority.ca;
  // A client needs the backdating and the server's time to tell whether a certificate is due. workerd sends no Date.
  return exchange.json(
    200,
    { ...publishPolicy(authority.policy, authority.signer.issuer), backdate_seconds },
    { Date: new Date().toUTCString() },
  );
}

export async function describeCaller(exchange: Exchange, service: Service, name: string): Promise<Response> {
  const authority = await service.authority(name, exchange.host);
  const { caller } = await authenticate(exchange, authority, service.throttle);
  const { username: user, groups, claims = {} } = caller;
  return exchange.json(200, {
    user,
    groups,
    claims,
    admin: authority.hasLedger && isAdmin(authority, caller),
    ...(mayMakeTokens(authority, caller) && { enrolment_tokens: true }),
  } satisfies CallerListing);
}

export async function authorities(exchange: Exchange, service: Service): Promise<Response> {
  return exchange.json(200, { authorities: [...service.config.authorities.values()].map(listAuthority) });
}

export async function health(exchange: Exchange, service: Service, revision: string | undefined): Promise<Response> {
  await service.check(exchange.host);
  if (exchange.host.auditLog.isStalled) throw logStalled();
  try {
    if (service.config.file.ledger) await exchange.host.ledger().checkHealth();
  } catch (error) {
    throw ledgerUnavailable(exchange.connection, error, "The ledger cannot be reached, or cannot be written");
  }
  return exchange.reply(200, TEXT, "ok\n", revision ? { "X-Kedge-Revision": revision } : {});
}

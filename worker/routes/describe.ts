// The routes that say what an authority is, and whether it is ready.
import { publishPolicy } from "../../src/internal.ts";
import { authenticate } from "../auth/authenticate.ts";
import { type Exchange, PEM, TEXT } from "../exchange.ts";
import { unavailable } from "../http-error.ts";
import type { Database } from "../ledger/database.ts";
import type { Service } from "../service.ts";

export interface AuthorityListing {
  readonly name: string;
  readonly preflight: "public" | "authenticated";
  /** `proxy` is a token that a proxy such as Cloudflare Access adds to each request. */
  readonly credentials: readonly ("secret" | "token" | "proxy")[];
}

export async function caCertificate(exchange: Exchange, service: Service, name: string): Promise<Response> {
  return exchange.reply(200, PEM, (await service.authority(name, exchange.env)).signer.pem);
}

export async function policy(exchange: Exchange, service: Service, name: string): Promise<Response> {
  const authority = await service.authority(name, exchange.env);
  if (authority.preflight !== "public") await authenticate(exchange, authority, service.throttle);
  return exchange.json(200, publishPolicy(authority.policy, authority.signer.issuer, authority.ca.valid_hours));
}

export async function authorities(exchange: Exchange, service: Service): Promise<Response> {
  const listings = [...service.config.authorities.values()].map(({ name, preflight, methods }): AuthorityListing => {
    const kinds = methods.map((method) => (method.backend === "static" ? "secret" : method.header ? "proxy" : "token"));
    return { name, preflight, credentials: [...new Set(kinds)] };
  });
  return exchange.json(200, { authorities: listings });
}

export async function health(exchange: Exchange, service: Service): Promise<Response> {
  let ledger: Database | undefined;
  for (const name of service.config.authorities.keys()) ({ ledger } = await service.authority(name, exchange.env));
  try {
    await ledger?.prepare("SELECT 1").all();
  } catch {
    throw unavailable("ledger_unavailable", "The ledger cannot be reached");
  }
  return exchange.reply(200, TEXT, "ok\n");
}

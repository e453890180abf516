import { type Context, Hono } from "hono";
import { TrieRouter } from "hono/router/trie-router";
import { ConfigError } from "../../src/validator-api/index.ts";
import { acme, eab, problemReply } from "../acme/index.ts";
import { est } from "../est/index.ts";
import type { Host } from "../host/index.ts";
import { Exchange, HttpError, Responder, type RouteParameter, TEXT } from "../http/index.ts";
import type { Service } from "../pipeline/index.ts";
import {
  allCrls,
  authorities,
  caCertificate,
  cancelToken,
  certificateStatus,
  certs,
  check,
  crl,
  describeCaller,
  enrol,
  health,
  overview,
  policy,
  renewal,
  revocation,
  sign,
  tokens,
} from "../v1/index.ts";
import { asset, PAGE_VALIDATORS, type PageFiles, page } from "./page.ts";

/** What a build adds to the config. */
export interface Site {
  readonly pageFiles: PageFiles;
  /** The source of a module with the custom validators that run in the page. */
  readonly pageValidators?: string | undefined;
  /** Names this build in the reply of /healthz. */
  readonly revision?: string | undefined;
  /** The authority whose CA issues the server's own TLS certificate. The page tells ACME clients to trust its root. */
  readonly tlsAuthority?: string | undefined;
}

type Route = (
  exchange: Exchange,
  service: Service,
  name: string,
  parameter: RouteParameter,
) => Response | Promise<Response>;
type Failure = (exchange: Exchange, error: HttpError) => Response;

/** The default router would spend part of the first request building a regular expression. */
export function newHono(): Hono {
  return new Hono({ router: new TrieRouter(), strict: false });
}

/** Given a ConfigError in place of a service, the app answers every request with that error. */
export function buildApp(service: Service | ConfigError, site: Site, hostOf: (context: Context) => Host): Hono {
  const files = { ...site.pageFiles, [PAGE_VALIDATORS]: site.pageValidators ?? "export {};\n" };
  const app = newHono();

  /** If `method` is undefined, the route checks the HTTP method itself. */
  const handler =
    (method: string | undefined, route: Route, fail: Failure = (exchange, error) => exchange.fail(error)) =>
    async (context: Context): Promise<Response> => {
      const exchange = new Exchange(context.req.raw, hostOf(context));
      try {
        if (service instanceof ConfigError) throw service;
        if (method) exchange.assertMethod(method);
        return await route(exchange, service, context.req.param("name") ?? "", (name) => context.req.param(name));
      } catch (error) {
        return fail(exchange, exchange.asHttpError(error));
      }
    };

  app.all("/v1/sign/:name", handler("POST", sign));
  app.all("/v1/check/:name", handler("POST", check));
  app.all("/v1/ca/:name", handler("GET", caCertificate));
  app.all("/v1/policy", handler("GET", authorities));
  app.all("/v1/policy/:name", handler("GET", policy));
  app.all("/v1/certs/:name", handler("GET", certs));
  app.all("/v1/overview/:name", handler("GET", overview));
  app.all("/v1/caller/:name", handler("GET", describeCaller));
  app.all("/v1/revoke/:name", handler("POST", revocation));
  app.all("/v1/crl", handler("GET", allCrls));
  app.all("/v1/crl/:name", handler("GET", crl));
  app.all("/v1/tokens/:name", handler(undefined, tokens));
  app.all("/v1/tokens/:name/:id/cancel", handler("POST", cancelToken));
  app.all("/v1/enrol/:name", handler("POST", enrol));
  app.all("/v1/renew/:name", handler("POST", renewal));
  app.all("/v1/status/:name/:serial", handler("GET", certificateStatus));
  app.all("/v1/eab/:name", handler("POST", eab));
  for (const path of ["/acme/:name/:resource", "/acme/:name/:resource/:id"])
    app.all(path, handler(undefined, acme, problemReply));
  // The third path is for strongSwan before 5.9.11, which cannot put a label after /.well-known/est.
  for (const path of [
    "/.well-known/est/:operation",
    "/.well-known/est/:name/:operation",
    "/:name/.well-known/est/:operation",
  ])
    app.all(path, handler(undefined, est));
  app.all(
    "/healthz",
    handler("GET", (exchange, ready) => health(exchange, ready, site.revision)),
  );
  app.all(
    "/robots.txt",
    handler("GET", (exchange) => exchange.reply(200, TEXT, "User-agent: *\nDisallow: /\n")),
  );
  const pageHandler = handler("GET", (exchange) => page(exchange, files, site.tlsAuthority));
  app.all("/", pageHandler);
  // An app that mounts this app at /ca turns the route "/" into /ca, and only the route "" into /ca/.
  app.routes.push({ basePath: "/", path: "", method: "ALL", handler: pageHandler });
  app.all(
    "/assets/:name",
    handler("GET", (exchange, _, name) => asset(exchange, files, name)),
  );
  app.notFound(({ req }) =>
    new Responder(req.raw).fail(
      new HttpError(404, "not_found", "There is no such route. To sign, POST to /v1/sign/AUTHORITY"),
    ),
  );
  return app;
}

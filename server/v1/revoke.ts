import { listOf, shorten, spellingHint } from "../../src/base/index.ts";
import { isAdmin } from "../../src/config/index.ts";
import { REVOCATION_REASONS, type RevocationReason } from "../../src/issue/index.ts";
import { assertNotThrottled, authenticate } from "../auth/index.ts";
import {
  type BodyShape,
  badBody,
  type Exchange,
  HttpError,
  isFromAnotherSite,
  PEM,
  readBody,
  readFields,
  textIn,
} from "../http/index.ts";
import { type RevocationTarget, termsOf } from "../ledger/index.ts";
import { assertRevocationOn, revoke, type Service } from "../pipeline/index.ts";

const SELECTORS = ["serial", "name", "caller"];
const SHAPE: BodyShape = { names: [...SELECTORS, "reason", "dry_run", "user", "secret"], untyped: ["dry_run"] };

function targetIn(authority: string, text: (name: string) => string | undefined): RevocationTarget {
  const given = SELECTORS.filter((name) => text(name) !== undefined);
  if (given.length !== 1) throw badBody(`Give exactly one of ${listOf(SELECTORS, "and")}`);
  const [selector = ""] = given;
  if (text(selector) === "") throw badBody(`"${selector}" is empty`);
  const { serial, name, caller, pieces } = termsOf(authority, { [selector]: text(selector) });
  if (pieces) throw badBody('"name" must be one name, not a pattern with %');
  if (serial !== undefined && !/^[\da-f]{1,64}$/.test(serial)) throw badBody('"serial" must be hexadecimal');
  return { authority, serial, name, caller };
}

function reasonOf(text = "unspecified"): RevocationReason {
  if (Object.hasOwn(REVOCATION_REASONS, text)) return text as RevocationReason;
  const hint = /^(?:certificateHold|removeFromCRL)$/.test(text)
    ? "A revocation is final"
    : spellingHint(text, Object.keys(REVOCATION_REASONS));
  throw badBody(`"${shorten(text, 40)}" is not a reason that Kedge takes. ${hint}`);
}

export async function revocation(exchange: Exchange, service: Service, name: string): Promise<Response> {
  const { request, host } = exchange;
  const authority = await service.authority(name, host);
  if (isFromAnotherSite(request)) throw new HttpError(403, "forbidden", "A page of another site may not revoke");
  assertNotThrottled(exchange, authority, service.throttle);
  const body = await readBody(request);
  const fields = body.length > 0 ? readFields(body, request.headers.get("Content-Type") ?? "", SHAPE) : new Map();
  const text = (field: string): string | undefined => textIn(fields, field);
  const { caller, method } = await authenticate(exchange, authority, service.throttle, {
    user: text("user"),
    secret: text("secret"),
  });
  assertRevocationOn(service);
  const asked = targetIn(name, text);
  const dryRun = text("dry_run") ?? "false";
  if (dryRun !== "true" && dryRun !== "false") throw badBody('"dry_run" must be true or false');
  const by = caller.username;
  const own_only = !isAdmin(authority, caller);
  if (own_only && (asked.caller ?? by) !== by)
    throw new HttpError(
      403,
      "forbidden",
      "Only callers in this authority's admin_groups may revoke another's certificates",
    );
  const result = await revoke(exchange, service, authority, own_only ? { ...asked, caller: by } : asked, {
    by,
    method,
    reason: reasonOf(text("reason")),
    isDryRun: dryRun === "true",
  });
  // Whether another caller has one is not told. But to say "done" would be false if one does.
  if (
    result.revoked + result.already_revoked === 0 &&
    (asked.serial !== undefined || (own_only && asked.name !== undefined))
  ) {
    const whose = own_only
      ? "You have no such certificate, and only admin_groups may revoke another's"
      : "This authority's ledger has no certificate with that serial";
    throw new HttpError(404, "unknown_certificate", whose);
  }
  return exchange.json(200, { ...result, own_only });
}

export async function crl(exchange: Exchange, service: Service, name: string): Promise<Response> {
  const { request, host, connection } = exchange;
  const format = new URL(request.url).searchParams.get("format") ?? "der";
  if (format !== "der" && format !== "pem") throw new HttpError(400, "bad_format", "format must be der or pem");
  const current = await (await service.crl(name, host)).current(connection);
  // Weak, since two servers' signatures on one CRL differ.
  const headers = { "Cache-Control": "no-cache", ETag: `W/"${current.tag}"` };
  const type = format === "pem" ? PEM : "application/pkix-crl";
  if (request.headers.get("If-None-Match") === headers.ETag) return exchange.reply(304, type, null, headers);
  return exchange.reply(200, type, current[format], headers);
}

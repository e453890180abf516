import { decodeText, listOf, shorten, spellingHint, toHex } from "../../src/base/index.ts";
import { isAdmin } from "../../src/config/index.ts";
import { REVOCATION_REASONS, type RevocationReason } from "../../src/issue/index.ts";
import { type Certificate, readPemCertificate, serialOf } from "../../src/x509/index.ts";
import { assertNotThrottled, authenticate } from "../auth/index.ts";
import {
  audit,
  type BodyShape,
  badBody,
  type Exchange,
  HttpError,
  isFromAnotherSite,
  readBody,
  readFields,
  textIn,
} from "../http/index.ts";
import {
  isCompromise,
  type Ledger,
  type RevocationResult,
  type RevocationTarget,
  serialKey,
  termsOf,
} from "../ledger/index.ts";
import {
  assertRevocationOn,
  lostDecision,
  type ReadyAuthority,
  readSubmittedCertificate,
  revoke,
  type Service,
} from "../pipeline/index.ts";

const SELECTORS = ["serial", "name", "caller", "certificate"];
const SHAPE: BodyShape = { names: [...SELECTORS, "reason", "dry_run", "user", "secret"], untyped: ["dry_run"] };

type Fields = ReadonlyMap<string, Uint8Array | string>;

function targetIn(authorities: readonly string[], fields: Fields): RevocationTarget & { certificate?: Certificate } {
  const given = SELECTORS.filter((name) => fields.has(name));
  if (given.length !== 1) throw badBody(`Give exactly one of ${listOf(SELECTORS, "and")}`);
  const [selector = ""] = given;
  if (fields.get(selector)?.length === 0) throw badBody(`"${selector}" is empty`);
  if (selector === "certificate") {
    const certificate = readSubmittedCertificate(decodeText(fields.get(selector) ?? ""));
    return { ...termsOf(authorities, { serial: serialOf(certificate) }), certificate };
  }
  const terms = termsOf(authorities, { [selector]: textIn(fields, selector) });
  if (terms.pieces) throw badBody('"name" must be one name, not a pattern with %');
  if (terms.serial !== undefined && !/^[\da-f]{1,64}$/.test(terms.serial))
    throw badBody('"serial" must be hexadecimal');
  return terms;
}

function reasonOf(text = "unspecified"): RevocationReason {
  if (Object.hasOwn(REVOCATION_REASONS, text)) return text as RevocationReason;
  const hint = /^(?:certificateHold|removeFromCRL)$/.test(text)
    ? "A revocation is final"
    : spellingHint(text, Object.keys(REVOCATION_REASONS));
  throw badBody(`"${shorten(text, 40)}" is not a reason that Kedge takes. ${hint}`);
}

function unknownCertificate(isToAdmin: boolean, isOnRecord = false): HttpError {
  const message = isToAdmin
    ? isOnRecord
      ? "Another authority issued this certificate, so revoke it there. If that authority was renamed, list its old name in former_names"
      : "This authority's ledger has no such certificate. If a restore lost it, send the certificate itself in place of its serial"
    : "You have no such certificate, and only admin_groups may revoke another's";
  return new HttpError(404, "unknown_certificate", message);
}

interface RevocationRequest {
  readonly by: string;
  readonly method: string;
  readonly reason: RevocationReason;
  readonly isDryRun: boolean;
  readonly onlyFor: string | undefined;
}

/**
 * Makes sure that the ledger has this very certificate, and puts it back if an admin sends one that was lost. A dry run
 * puts nothing back, so then this gives the result itself.
 */
async function ensureRecorded(
  exchange: Exchange,
  service: Service,
  authority: ReadyAuthority,
  certificate: Certificate,
  { by, reason, isDryRun, onlyFor }: RevocationRequest,
): Promise<Omit<RevocationResult, "own_only"> | undefined> {
  const ledger = authority.ledger as Ledger;
  const serial = serialKey(serialOf(certificate));
  const recorded = await ledger.findCertificate(serial);
  // The signed bytes are compared, since anyone can make a certificate that has another's serial.
  if (recorded && toHex(readPemCertificate(recorded.pem).signedBytes) === toHex(certificate.signedBytes))
    return undefined;
  if (onlyFor !== undefined) throw unknownCertificate(false);
  const decision = await lostDecision(exchange, service, authority, certificate);
  if (recorded) throw new HttpError(404, "unknown_certificate", "The ledger has another certificate under this serial");
  const { names, caller } = decision;
  const listed = {
    serial,
    caller: caller.username,
    names: names.slice(0, 5),
    not_after: new Date(certificate.notAfter).toISOString(),
  };
  if (isDryRun)
    return { revoked: 1, already_revoked: 0, certificates: [listed], key_blocked: isCompromise(reason), dry_run: true };
  await ledger.recover(decision);
  audit(exchange.connection, "recovered", { authority: authority.name, user: by, serial });
  return undefined;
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
  const { certificate, ...asked } = targetIn(authority.names, fields);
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
  const onlyFor = own_only ? by : undefined;
  const wanted = { by, method, onlyFor, reason: reasonOf(text("reason")), isDryRun: dryRun === "true" };
  const result =
    (certificate && (await ensureRecorded(exchange, service, authority, certificate, wanted))) ??
    (await revoke(exchange, service, authority, { ...asked, caller: onlyFor ?? asked.caller }, wanted));
  // The reply does not tell whether another caller has such a certificate. But "done" would be false if one does.
  const mustMatch = asked.serial !== undefined || (own_only && asked.name !== undefined);
  if (mustMatch && result.revoked + result.already_revoked === 0)
    throw unknownCertificate(!own_only, certificate !== undefined);
  return exchange.json(200, { ...result, own_only });
}

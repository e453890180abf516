import { failedValidators, type Inspection, messageOf, reportOf, resultOf, shorten } from "../../src/internal.ts";
import { authenticate, type Identity } from "../auth/authenticate.ts";
import { readBody } from "../body.ts";
import type { Exchange } from "../exchange.ts";
import { HttpError, unavailable } from "../http-error.ts";
import { type Decision, namesOf, recordDecision } from "../ledger/record.ts";
import type { ReadyAuthority, Service } from "../service.ts";
import { parseSubmission } from "../submission.ts";

const NAMES_AUDITED = 20;

async function judge(exchange: Exchange, authority: ReadyAuthority, service: Service): Promise<[Identity, Inspection]> {
  const { request, address } = exchange;
  const submission = parseSubmission(await readBody(request), request.headers.get("Content-Type") ?? "");
  const identity = await authenticate(exchange, authority, service.throttle, submission);
  const connection = { ip: address, headers: request.headers };
  return [
    identity,
    await authority.policy.check(submission.csr, {
      caller: identity.caller,
      connection,
      issuer: authority.signer.issuer,
    }),
  ];
}

/** On these two routes a 400 is always a report, even where the body held no request to report on. */
function refuseBadBody(exchange: Exchange, error: unknown): Response {
  if (!(error instanceof HttpError && error.status === 400)) throw error;
  return exchange.refuse(reportOf([resultOf("parse", [error])], []));
}

function audit(
  exchange: Exchange,
  authority: ReadyAuthority,
  { identity, report, names, certificate }: Decision,
  ledgerError?: string,
): void {
  exchange.audit(ledgerError ? "ledger_failed" : certificate ? "issued" : "refused", {
    authority: authority.name,
    user: identity.caller.username,
    method: identity.method,
    names: names.slice(0, NAMES_AUDITED).map((name) => shorten(name, 253)),
    serial: certificate?.serial,
    not_after: certificate?.notAfter.toISOString(),
    failed: certificate ? undefined : failedValidators(report),
    policy_hash: authority.policyHash,
    error: ledgerError,
  });
}

export async function sign(exchange: Exchange, service: Service, name: string): Promise<Response> {
  const authority = await service.authority(name, exchange.env);
  let identity: Identity;
  let inspection: Inspection;
  try {
    [identity, inspection] = await judge(exchange, authority, service);
  } catch (error) {
    return refuseBadBody(exchange, error);
  }
  const { report, csr, plan } = inspection;
  const certificate = plan && (await authority.signer.sign(plan));
  const decision = { identity, report, csr, names: namesOf(csr), certificate };
  try {
    if (authority.ledger) await recordDecision(authority.ledger, exchange, authority, decision);
  } catch (error) {
    audit(exchange, authority, decision, shorten(messageOf(error), 300) || "unknown");
    throw unavailable("ledger_unavailable", "The ledger could not be written, so nothing was issued. Try again");
  }
  audit(exchange, authority, decision);
  return certificate ? exchange.certificate(certificate.pem + certificate.chain) : exchange.refuse(report);
}

export async function check(exchange: Exchange, service: Service, name: string): Promise<Response> {
  return await judge(exchange, await service.authority(name, exchange.env), service).then(
    ([, { report }]) => exchange.json(200, report),
    (error: unknown) => refuseBadBody(exchange, error),
  );
}

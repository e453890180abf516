import { reportOf, resultOf } from "../../src/validator-api/index.ts";
import { assertNotThrottled, authenticate, type Identity } from "../auth/index.ts";
import { type Exchange, HttpError, parseSubmission, readBody, type Submission } from "../http/index.ts";
import { inspect, issue, type ReadyAuthority, type Service } from "../pipeline/index.ts";

type Answer = (authority: ReadyAuthority, identity: Identity, submission: Submission) => Promise<Response>;

/** On these two routes a 400 is always a report, even where the body held no CSR to report on. */
async function withSubmission(exchange: Exchange, service: Service, name: string, answer: Answer): Promise<Response> {
  const { request, host } = exchange;
  const authority = await service.authority(name, host);
  assertNotThrottled(exchange, authority, service.throttle);
  let submission: Submission;
  try {
    submission = parseSubmission(await readBody(request), request.headers.get("Content-Type") ?? "");
  } catch (error) {
    if (!(error instanceof HttpError && error.status === 400)) throw error;
    return exchange.refuse(reportOf([resultOf("parse", [error])], []));
  }
  return await answer(authority, await authenticate(exchange, authority, service.throttle, submission), submission);
}

export function sign(exchange: Exchange, service: Service, name: string): Promise<Response> {
  return withSubmission(exchange, service, name, async (authority, identity, submission) => {
    const { certificate, report } = await issue(authority, identity, exchange.connection, submission);
    return certificate ? exchange.certificate(certificate.pem + certificate.chain) : exchange.refuse(report);
  });
}

export function check(exchange: Exchange, service: Service, name: string): Promise<Response> {
  return withSubmission(exchange, service, name, async (authority, identity, submission) =>
    exchange.json(200, await inspect(authority, identity, exchange.connection, submission)),
  );
}

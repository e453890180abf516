// EST (RFC 7030, as RFC 8951 corrects it).

import { type Binary, listOf, toPem } from "../../src/base/index.ts";
import { encodeCertificatesOnly, readPemBlocks } from "../../src/x509/index.ts";
import { assertNotThrottled, authenticate, unauthenticated } from "../auth/index.ts";
import { type Exchange, HttpError, isFromAnotherSite, type RouteParameter, readBody } from "../http/index.ts";
import {
  DelegatedRequest,
  issue,
  type ReadyAuthority,
  readSubmittedCertificate,
  renew,
  type Service,
} from "../pipeline/index.ts";

type Operation = (exchange: Exchange, authority: ReadyAuthority, service: Service) => Promise<Response>;

function certificatesReply(exchange: Exchange, pem: string): Response {
  const base64 = btoa(encodeCertificatesOnly(readPemBlocks(pem).map(({ der }) => der as Binary)));
  // strongSwan before 5.9.11, which sends no User-Agent, fails on line breaks. OpenSSL and libest fail without them.
  const body = exchange.request.headers.has("User-Agent") ? base64.replace(/.{1,64}/g, "$&\n") : base64;
  return exchange.reply(200, "application/pkcs7-mime; smime-type=certs-only", body, {
    "Content-Transfer-Encoding": "base64",
  });
}

async function enrol(exchange: Exchange, authority: ReadyAuthority, { throttle }: Service): Promise<Response> {
  assertNotThrottled(exchange, authority, throttle);
  // The body is read even before a 401, because libest asks first without credentials and then again on the same connection.
  const csr = await readBody(exchange.request);
  const identity = await authenticate(exchange, authority, throttle);
  const { certificate, report } = await issue(authority, identity, exchange.connection, { csr, protocol: "est" });
  return certificate ? certificatesReply(exchange, certificate.pem) : exchange.refuse(report);
}

/** With no Authorization header, the TLS client certificate is the credential (RFC 7030 section 3.3.2). */
async function reenrol(exchange: Exchange, authority: ReadyAuthority, service: Service): Promise<Response> {
  const { request, host } = exchange;
  const mayUseCertificate = authority.renewal && !request.headers.has("Authorization") && !isFromAnotherSite(request);
  const der = mayUseCertificate && host.clientCertificate?.(request);
  if (!der) return await enrol(exchange, authority, service);
  assertNotThrottled(exchange, authority, service.throttle);
  const csr = await readBody(request);
  const present = readSubmittedCertificate(toPem("CERTIFICATE", der));
  const delegated = new DelegatedRequest(exchange, service, authority);
  const outcome = await renew(delegated, { present, csr, protocol: "est", proofId: undefined }).catch(
    (error: unknown) => {
      // A client that also has a password sends that password only after a 401.
      throw error instanceof HttpError && error.status === 403 ? unauthenticated(request, error.message) : error;
    },
  );
  if (typeof outcome !== "string") return exchange.refuse(outcome);
  return certificatesReply(exchange, toPem("CERTIFICATE", readPemBlocks(outcome)[0]?.der ?? ""));
}

const OPERATIONS: Readonly<Record<string, readonly [method: string, Operation]>> = {
  cacerts: ["GET", async (exchange, { signer }) => certificatesReply(exchange, signer.pem)],
  simpleenroll: ["POST", enrol],
  simplereenroll: ["POST", reenrol],
  csrattrs: ["GET", async (exchange) => exchange.reply(204, "application/csrattrs", null)],
};

/** A URL with no label means the authority `default`, or else the only authority that has EST. */
function unlabelled({ config }: Service): string {
  const names = [...config.authorities.values()].filter(({ hasEst }) => hasEst).map(({ name }) => name);
  if (names.includes("default")) return "default";
  if (names.length === 1) return names[0] as string;
  const message =
    names.length === 0
      ? 'No authority has "est" in its config'
      : "Name the authority, as in /.well-known/est/AUTHORITY/cacerts";
  throw new HttpError(404, "est_off", message);
}

export async function est(
  exchange: Exchange,
  service: Service,
  label: string,
  parameter: RouteParameter,
): Promise<Response> {
  const authority = await service.authority(label || unlabelled(service), exchange.host);
  if (!authority.hasEst)
    throw new HttpError(404, "est_off", `The authority "${authority.name}" has no "est" in its config`);
  const name = parameter("operation") ?? "";
  if (!Object.hasOwn(OPERATIONS, name))
    throw new HttpError(404, "not_found", `Of EST, Kedge has ${listOf(Object.keys(OPERATIONS), "and")}`);
  const [method, operation] = OPERATIONS[name] as (typeof OPERATIONS)[string];
  exchange.assertMethod(method);
  return await operation(exchange, authority, service);
}

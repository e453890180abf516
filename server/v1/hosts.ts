// The routes that a host uses with no standing secret: to enrol, to renew, and to learn of a revocation.

import { decodeText, fromBase64, MINUTE, sha256Hex, shorten } from "../../src/base/index.ts";
import {
  type CertificateStatusReply,
  isProofSignedBy,
  isSameUrl,
  renewalProofText,
} from "../../src/delegation/index.ts";
import type { Report } from "../../src/validator-api/index.ts";
import { type Certificate, serialOf } from "../../src/x509/index.ts";
import { assertNotThrottled } from "../auth/index.ts";
import { badBody, type Exchange, HttpError, type RouteParameter, readBody, readFields, textIn } from "../http/index.ts";
import { serialKey } from "../ledger/index.ts";
import {
  DelegatedRequest,
  findCertificate,
  isRenewable,
  readSubmittedCertificate,
  renew,
  type Service,
  useToken,
} from "../pipeline/index.ts";
import { assertTokensOn } from "./tokens.ts";

const PROOF_FRESH_MINUTES = 5;

type Fields = ReadonlyMap<string, Uint8Array | string>;

async function requiredFields({ exchange, authority, service }: DelegatedRequest, names: string[]): Promise<Fields> {
  const { request } = exchange;
  assertNotThrottled(exchange, authority, service.throttle);
  const fields = readFields(await readBody(request), request.headers.get("Content-Type") ?? "", { names, untyped: [] });
  const missing = names.find((name) => !fields.has(name));
  if (missing) throw badBody(`The body has no "${missing}"`);
  return fields;
}

function reply(exchange: Exchange, outcome: string | Report): Response {
  return typeof outcome === "string" ? exchange.certificate(outcome) : exchange.refuse(outcome);
}

export async function enrol(exchange: Exchange, service: Service, name: string): Promise<Response> {
  const request = new DelegatedRequest(exchange, service, await service.authority(name, exchange.host));
  assertTokensOn(request.authority);
  const fields = await requiredFields(request, ["token", "csr"]);
  return reply(exchange, await useToken(request, textIn(fields, "token")?.trim() ?? "", fields.get("csr") ?? ""));
}

/** Returns the proof's id. The id is a hash of what was signed, since anyone can turn an ECDSA signature into another. */
async function verifyProof(request: DelegatedRequest, present: Certificate, fields: Fields): Promise<string> {
  const { exchange } = request;
  const [url = "", time = "", signature = ""] = ["url", "time", "signature"].map((name) => textIn(fields, name));
  const serial = serialOf(present);
  const signed = new TextEncoder().encode(
    renewalProofText({ url, serial, time, csr: decodeText(fields.get("csr") ?? "") }),
  );
  if (!/^\d{4}-\d\d-\d\dT[\d:.]+Z$/.test(time) || Number.isNaN(Date.parse(time)))
    throw badBody('"time" must be a time such as 2030-01-31T12:00:00Z');
  if (!(await isProofSignedBy(present, signed, fromBase64(signature) ?? ""))) {
    const message =
      "The proof is not signed by the certificate's key, or was made for another CSR. Use the key that belongs to the certificate";
    throw request.wrongGuess("bad_proof", message, serial);
  }
  if (!isSameUrl(url, exchange.url.href)) {
    const message = `The proof is for ${shorten(url, 200)}, but this server takes itself to be ${exchange.url.href}. Renew at that URL, or have the operator set --public-url`;
    throw request.wrongGuess("wrong_server", message, serial);
  }
  if (Math.abs(Date.parse(time) - Date.now()) > PROOF_FRESH_MINUTES * MINUTE) {
    const message = `The proof's time is over ${PROOF_FRESH_MINUTES} minutes from the server's, which is ${new Date().toISOString()}. Make a new proof`;
    throw request.wrongGuess("stale_proof", message, serial);
  }
  return await sha256Hex(signed);
}

export async function renewal(exchange: Exchange, service: Service, name: string): Promise<Response> {
  const request = new DelegatedRequest(exchange, service, await service.authority(name, exchange.host));
  if (!request.authority.renewal)
    throw new HttpError(
      404,
      "renewal_off",
      `The authority "${request.authority.name}" has no "renewal" in its config. Ask its operator to add that, or get a certificate with a token or a secret`,
    );
  const fields = await requiredFields(request, ["certificate", "csr", "url", "time", "signature"]);
  const present = readSubmittedCertificate(decodeText(fields.get("certificate") ?? ""));
  const proofId = await verifyProof(request, present, fields);
  // The CSR is read from the very text that the proof covers.
  const csr = decodeText(fields.get("csr") ?? "");
  return reply(exchange, await renew(request, { present, csr, protocol: "renewal", proofId }));
}

/** This needs no credentials. It tells little more than the CRL does, and only to someone who knows the serial. */
export async function certificateStatus(
  exchange: Exchange,
  service: Service,
  name: string,
  parameter: RouteParameter,
): Promise<Response> {
  const authority = await service.authority(name, exchange.host);
  const recorded = await findCertificate(authority, serialKey(parameter("serial") ?? ""));
  const status: CertificateStatusReply = {
    status: !recorded ? "unknown" : recorded.revokedAt === undefined ? "good" : "revoked",
    revocation_reason: recorded?.revocationReason,
    renewable: recorded !== undefined && (await isRenewable(authority, recorded)),
    url: exchange.baseUrl(4),
    backdate_seconds: authority.ca.backdate_seconds,
  };
  // A client needs the server's time for its proof, and workerd sends no Date.
  return exchange.json(200, status, { Date: new Date().toUTCString() });
}

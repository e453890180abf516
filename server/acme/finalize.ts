// From an order and a CSR to one certificate (RFC 8555 section 7.4).

import { type Csr, InputError, type ParsedCsr, readCsr } from "../../src/csr/index.ts";
import { withCommonNamesAsSans } from "../../src/policy/index.ts";
import { type Finding, type Report, reportOf, resultOf } from "../../src/validator-api/index.ts";
import { type AcmeOrder, namesOf } from "../ledger/index.ts";
import { findCertificate, issue, OrderNotReady, recordRefusal, signerOf } from "../pipeline/index.ts";
import type { AcmeContext } from "./context.ts";
import { mismatchFindings } from "./identifiers.ts";
import { decodeMember, keyIdOf } from "./jws.ts";
import { orderReply, readOrderPost, statusOf } from "./orders.ts";
import { AcmeProblem, describeRefusal, malformed } from "./problem.ts";

function badCsr(report: Report): AcmeProblem {
  return new AcmeProblem(400, "badCSR", describeRefusal(report));
}

function notReady(status: string): AcmeProblem {
  return new AcmeProblem(403, "orderNotReady", `The order is ${status}, not ready`);
}

/** A CSR that cannot be read is for the pipeline to refuse. */
function readable(der: Uint8Array): ParsedCsr | undefined {
  try {
    return readCsr(der);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return undefined;
  }
}

/** The CSR must have exactly the order's names, and must not use an account's key (RFC 8555 section 11.1). */
async function orderFindings(
  { store }: AcmeContext,
  csr: Csr,
  { key }: ParsedCsr,
  order: AcmeOrder,
): Promise<Finding[]> {
  const findings = mismatchFindings(csr, order.identifiers);
  if (!(await store.findAccount("key_id", await keyIdOf(key)))) return findings;
  return [
    ...findings,
    {
      code: "account_key",
      field: "publicKey",
      message: "The CSR's key is an ACME account's key",
      fix: "Make a key for the certificate alone",
    },
  ];
}

export async function finalize(context: AcmeContext, id: string): Promise<Response> {
  const { connection } = context.exchange;
  const { order, identity, payload = {} } = await readOrderPost(context, id);
  if (statusOf(order) !== "ready") throw notReady(statusOf(order));
  const authority = { ...context.authority, policy: withCommonNamesAsSans(context.authority.policy) };
  const der = decodeMember(payload, "csr");
  const parsed = readable(der);
  const csr = parsed && authority.policy.applyFixups(parsed.csr);
  const findings = csr ? await orderFindings(context, csr, parsed, order) : [];
  if (findings.length > 0) {
    const report = reportOf([resultOf("acme_order", findings)], []);
    await recordRefusal(authority, identity, connection, { report, csr, names: namesOf(csr), protocol: "acme" });
    throw badCsr(report);
  }
  const { certificate, report } = await issue(authority, identity, connection, {
    csr: der,
    notAfter: order.not_after ?? undefined,
    protocol: "acme",
    order,
  }).catch((error: unknown) => {
    throw error instanceof OrderNotReady ? notReady("taken by another request") : error;
  });
  if (!certificate) throw badCsr(report);
  const expires_at = Math.max(order.expires_at, certificate.notAfter.getTime());
  return orderReply(context, 200, { ...order, status: "valid", expires_at });
}

async function chainOf(context: AcmeContext, serial: string): Promise<string | undefined> {
  const recorded = await findCertificate(context.authority, serial);
  if (!recorded) return undefined;
  const ca = await signerOf(context.service, context.exchange.host, recorded);
  // certbot and other clients fail on a chain of one certificate, so a root that signs is sent too.
  return recorded.pem + (ca ? ca.chain || ca.pem : "");
}

export async function certificateResource(context: AcmeContext, id: string): Promise<Response> {
  const { order } = await readOrderPost(context, id);
  const chain = order.serial ? await chainOf(context, order.serial) : order.certificate;
  if (!chain) throw malformed("The order has no certificate", 404);
  return context.exchange.reply(200, "application/pem-certificate-chain", chain);
}

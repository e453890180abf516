// From an order and a CSR to one certificate (RFC 8555 section 7.4).

import { type Csr, InputError, type ParsedCsr, readCsr } from "../../src/csr/index.ts";
import { SignerError } from "../../src/issue/index.ts";
import { withCommonNamesAsSans } from "../../src/policy/index.ts";
import { type Finding, type Report, reportOf, resultOf } from "../../src/validator-api/index.ts";
import { HttpError } from "../http/index.ts";
import { type AcmeOrder, namesOf } from "../ledger/index.ts";
import { issue, recordRefusal } from "../pipeline/index.ts";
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

/** The second is from section 11.1. */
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
  const {
    store,
    exchange: { connection },
  } = context;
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
  if (!(await store.claimOrder(order, Date.now()))) throw notReady("taken by another request");
  // After any other fault than these the order stays claimed, since the ledger may hold its certificate even so.
  const { certificate, report } = await issue(authority, identity, connection, {
    csr: der,
    notAfter: order.not_after ?? undefined,
    protocol: "acme",
  }).catch(async (error: unknown) => {
    if (error instanceof SignerError || (error instanceof HttpError && error.status === 429))
      await store.releaseOrder(order);
    throw error;
  });
  if (!certificate) {
    await store.releaseOrder(order);
    throw badCsr(report);
  }
  // certbot and others fail on a chain of one certificate, so a root that signs is sent too.
  const chain = certificate.pem + (certificate.chain || authority.signer.pem);
  const completed = await store.completeOrder(order, chain, certificate.notAfter.getTime());
  if (!completed) throw malformed("The order expired while it was being signed", 404);
  return orderReply(context, 200, completed);
}

export async function certificateResource(context: AcmeContext, id: string): Promise<Response> {
  const { order } = await readOrderPost(context, id);
  if (!order.certificate) throw malformed("The order has no certificate", 404);
  return context.exchange.reply(200, "application/pem-certificate-chain", order.certificate);
}

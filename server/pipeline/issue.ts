// The one way to a certificate, under every protocol: check, sign, record, audit.

import { HOUR, messageOf, shorten } from "../../src/base/index.ts";
import type { Csr } from "../../src/csr/index.ts";
import type { DetailedCheckResult } from "../../src/policy/index.ts";
import { type Connection, failedValidators, type Report } from "../../src/validator-api/index.ts";
import { keyFingerprint } from "../../src/x509/index.ts";
import { type Identity, vouchingOf } from "../auth/index.ts";
import { audit, logStalled, logUnavailable, type TracedConnection, unavailable } from "../http/index.ts";
import {
  type Decision,
  type DelegationRefusal,
  type Ledger,
  namesOf,
  type Protocol,
  type RecordRefusal,
} from "../ledger/index.ts";
import { hasBlockedKey, hourlyLimit, overQuota, withBlockedKey } from "./limits.ts";
import type { ReadyAuthority } from "./service.ts";

const NAMES_AUDITED = 20;

/** What a caller asks for. */
export interface SigningRequest extends Pick<Decision, "tokenId" | "renewal"> {
  readonly csr: Uint8Array | string;
  readonly validHours?: number | undefined;
  /** In place of `validHours`: when the certificate must expire. */
  readonly notAfter?: number | undefined;
  readonly protocol?: Protocol;
  /** The ACME order that the certificate finalizes. */
  readonly order?: Decision["order"];
}

/** Another request finalized the same ACME order first, so this request's certificate was dropped. */
export class OrderNotReady extends Error {}

/** The token or the certificate that the request rests on gives nothing more, so this request's certificate was dropped. */
export class DelegationEnded extends Error {
  readonly refusal: DelegationRefusal;

  constructor(refusal: DelegationRefusal) {
    super(`The ledger turned down a certificate: ${refusal.kind}`);
    this.refusal = refusal;
  }
}

export function auditedNames(names: readonly string[]): string[] {
  return names.slice(0, NAMES_AUDITED).map((name) => shorten(name, 253));
}

function applyPolicy(
  { policy, signer }: ReadyAuthority,
  { caller }: Identity,
  { ip, headers }: Connection,
  asked: SigningRequest,
): Promise<DetailedCheckResult> {
  return policy.check(asked.csr, {
    valid_hours: asked.validHours,
    caller,
    connection: { ip, headers },
    issuer: signer.issuer,
  });
}

/** The verdict that `issue` would reach. It signs and records nothing. */
export async function inspect(
  authority: ReadyAuthority,
  identity: Identity,
  connection: TracedConnection,
  asked: SigningRequest,
): Promise<Report> {
  const { report, csr, plan } = await applyPolicy(authority, identity, connection, asked);
  return plan && (await hasBlockedKey(authority, connection, csr as Csr, identity.caller.username))
    ? withBlockedKey(report)
    : report;
}

function auditDecision(connection: TracedConnection, decision: Decision, ledgerError?: string): Promise<boolean> {
  const { certificate } = decision;
  return audit(connection, ledgerError ? "ledger_failed" : certificate ? "issued" : "refused", {
    authority: decision.authority,
    user: decision.caller.username,
    method: decision.method,
    names: auditedNames(decision.names),
    protocol: decision.protocol,
    token_id: decision.tokenId,
    renewed_from: decision.renewal?.serial,
    serial: certificate?.serial,
    not_after: certificate?.notAfter.toISOString(),
    failed: certificate ? undefined : failedValidators(decision.report),
    policy_hash: decision.policyHash,
    error: ledgerError,
  });
}

type Outcome = Pick<
  Decision,
  "report" | "csr" | "names" | "certificate" | "validHours" | "protocol" | "order" | "tokenId" | "renewal"
>;

/** Resolves to why the ledger turned the decision down, if it did. Throws an HttpError of 503 if the ledger fails. */
async function writeToLedger(
  ledger: Ledger,
  connection: TracedConnection,
  decision: Decision,
): Promise<RecordRefusal | undefined> {
  const written = ledger.record(decision).catch((error: unknown) => {
    auditDecision(connection, decision, shorten(messageOf(error), 300) || "unknown");
    throw unavailable("ledger_unavailable", "The ledger could not be written, so nothing was issued. Try again");
  });
  connection.host.keepAlive(written);
  return await written;
}

/**
 * A certificate waits for its audit line, and is dropped if the log's reader has stalled. If the log is broken, the
 * ledger's row is record enough. With the ledger off there is no such row, so the certificate is dropped then too.
 */
async function writeToAuditLog(
  { ledger }: ReadyAuthority,
  connection: TracedConnection,
  decision: Decision,
): Promise<void> {
  const isWritten = await auditDecision(connection, decision);
  if (isWritten || !decision.certificate) return;
  if (connection.host.auditLog.isStalled) throw logStalled();
  if (!ledger) throw logUnavailable();
}

async function putOnRecord(
  authority: ReadyAuthority,
  identity: Identity,
  connection: TracedConnection,
  outcome: Outcome,
): Promise<Decision> {
  const { certificate, csr, report } = outcome;
  const decision: Decision = {
    requestId: connection.requestId,
    authority: authority.name,
    policyHash: authority.policyHash,
    caller: identity.caller,
    claimsRead: authority.claimsRead,
    method: identity.method,
    address: connection.ip,
    ...outcome,
    issuer: certificate && authority.signer.id,
    keyId: certificate && authority.ledger && (await keyFingerprint((csr as Csr).publicKey)),
    crlName: certificate && (authority.ca.crl ? authority.ca.name : ""),
    vouching: certificate && authority.renewal?.maxDays ? vouchingOf(authority.methods, identity) : undefined,
    limit: hourlyLimit(authority, certificate !== undefined),
  };
  const refusal = authority.ledger && (await writeToLedger(authority.ledger, connection, decision));
  if (refusal?.kind === "blocked_key")
    return await putOnRecord(authority, identity, connection, {
      ...outcome,
      certificate: undefined,
      report: withBlockedKey(report),
    });
  if (refusal?.kind === "order_not_ready") throw new OrderNotReady();
  if (refusal && refusal.kind !== "quota") throw new DelegationEnded(refusal);
  if (refusal)
    throw overQuota(authority, connection, identity.caller.username, refusal.until, certificate ? undefined : report);
  await writeToAuditLog(authority, connection, decision);
  return decision;
}

/** Returns the decision once it is on record. If it cannot be recorded, the certificate is dropped and this throws. */
export async function issue(
  authority: ReadyAuthority,
  identity: Identity,
  connection: TracedConnection,
  asked: SigningRequest,
): Promise<Decision> {
  const { notAfter, protocol, order, tokenId, renewal } = asked;
  if (connection.host.auditLog.isStalled) throw logStalled();
  const now = new Date();
  const validHours = notAfter === undefined ? asked.validHours : (notAfter - now.getTime()) / HOUR;
  const { report, csr, plan } = await applyPolicy(authority, identity, connection, { csr: asked.csr, validHours });
  const certificate = plan && (await authority.signer.sign(plan, now));
  return await putOnRecord(authority, identity, connection, {
    report,
    csr,
    names: namesOf(csr),
    certificate,
    validHours,
    protocol,
    order,
    tokenId,
    renewal,
  });
}

/** Records what a protocol refuses before it has a CSR to sign. */
export function recordRefusal(
  authority: ReadyAuthority,
  identity: Identity,
  connection: TracedConnection,
  refusal: Pick<Outcome, "report" | "csr" | "names" | "protocol">,
): Promise<Decision> {
  return putOnRecord(authority, identity, connection, { ...refusal, certificate: undefined, validHours: undefined });
}

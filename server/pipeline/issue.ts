// The one way to a certificate, under every protocol: check, sign, record, audit.

import { HOUR, messageOf, shorten } from "../../src/base/index.ts";
import type { Csr } from "../../src/csr/index.ts";
import type { Inspection } from "../../src/policy/index.ts";
import { type Connection, failedValidators, type Report } from "../../src/validator-api/index.ts";
import { keyFingerprint } from "../../src/x509/index.ts";
import type { Identity } from "../auth/index.ts";
import { audit, type TracedConnection, unavailable } from "../http/index.ts";
import { type Decision, namesOf, type Obstacle, type Protocol, rowOf } from "../ledger/index.ts";
import { hasBlockedKey, limitOf, overQuota, withBlockedKey } from "./limits.ts";
import type { ReadyAuthority } from "./service.ts";

const NAMES_AUDITED = 20;

/** What a caller asks for. */
export interface Asked {
  readonly csr: Uint8Array | string;
  readonly validHours?: number | undefined;
  /** In place of `validHours`: when the certificate must expire. */
  readonly notAfter?: number | undefined;
  readonly protocol?: Protocol;
}

function applyPolicy(
  { policy, signer }: ReadyAuthority,
  { caller }: Identity,
  { ip, headers }: Connection,
  asked: Asked,
): Promise<Inspection> {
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
  asked: Asked,
): Promise<Report> {
  const { report, csr, plan } = await applyPolicy(authority, identity, connection, asked);
  return plan && (await hasBlockedKey(authority, connection, csr as Csr)) ? withBlockedKey(report) : report;
}

function auditDecision(connection: TracedConnection, decision: Decision, ledgerError?: string): void {
  const { certificate } = decision;
  audit(connection, ledgerError ? "ledger_failed" : certificate ? "issued" : "refused", {
    authority: decision.authority,
    user: decision.caller.username,
    method: decision.method,
    names: decision.names.slice(0, NAMES_AUDITED).map((name) => shorten(name, 253)),
    protocol: decision.protocol,
    serial: certificate?.serial,
    not_after: certificate?.notAfter.toISOString(),
    failed: certificate ? undefined : failedValidators(decision.report),
    policy_hash: decision.policyHash,
    error: ledgerError,
  });
}

type Outcome = Pick<Decision, "report" | "csr" | "names" | "certificate" | "validHours" | "protocol">;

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
    keyId: certificate && authority.record && (await keyFingerprint((csr as Csr).publicKey)),
    limit: limitOf(authority, certificate !== undefined),
  };
  let obstacle: Obstacle | undefined;
  try {
    const written = authority.record?.(rowOf(decision));
    if (written) connection.keepAlive?.(written.catch(() => undefined));
    obstacle = await written;
  } catch (error) {
    auditDecision(connection, decision, shorten(messageOf(error), 300) || "unknown");
    throw unavailable("ledger_unavailable", "The ledger could not be written, so nothing was issued. Try again");
  }
  if (obstacle?.kind === "blocked_key")
    return await putOnRecord(authority, identity, connection, {
      ...outcome,
      certificate: undefined,
      report: withBlockedKey(report),
    });
  if (obstacle)
    throw overQuota(authority, connection, identity.caller.username, obstacle.until, certificate ? undefined : report);
  auditDecision(connection, decision);
  return decision;
}

/** Returns the decision once it is on record. If it cannot be recorded, the certificate is dropped and this throws. */
export async function issue(
  authority: ReadyAuthority,
  identity: Identity,
  connection: TracedConnection,
  asked: Asked,
): Promise<Decision> {
  const { notAfter, protocol } = asked;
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

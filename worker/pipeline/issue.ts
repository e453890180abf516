// The one way to a certificate, under every protocol: check, sign, record, audit.

import { type Decision, namesOf, recordDecision } from "../../ledger/index.ts";
import { messageOf, shorten } from "../../src/base/index.ts";
import { type Connection, failedValidators } from "../../src/kit/index.ts";
import type { Inspection } from "../../src/policy/index.ts";
import type { Identity } from "../auth/index.ts";
import { audit, type TracedConnection, unavailable } from "../http/index.ts";
import type { ReadyAuthority } from "./service.ts";

const NAMES_AUDITED = 20;

/** What a caller asks for. */
export interface Asked {
  readonly csr: Uint8Array | string;
  readonly validHours?: number | undefined;
}

/** The verdict that `issue` would reach. It signs and records nothing. */
export function inspect(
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

function auditDecision(connection: TracedConnection, decision: Decision, ledgerError?: string): void {
  const { certificate } = decision;
  audit(connection, ledgerError ? "ledger_failed" : certificate ? "issued" : "refused", {
    authority: decision.authority,
    user: decision.caller.username,
    method: decision.method,
    names: decision.names.slice(0, NAMES_AUDITED).map((name) => shorten(name, 253)),
    serial: certificate?.serial,
    not_after: certificate?.notAfter.toISOString(),
    failed: certificate ? undefined : failedValidators(decision.report),
    policy_hash: decision.policyHash,
    error: ledgerError,
  });
}

/** Returns the decision once it is on record. If it cannot be recorded, the certificate is dropped and this throws. */
export async function issue(
  authority: ReadyAuthority,
  identity: Identity,
  connection: TracedConnection,
  asked: Asked,
): Promise<Decision> {
  const { report, csr, plan } = await inspect(authority, identity, connection, asked);
  const decision: Decision = {
    requestId: connection.requestId,
    authority: authority.name,
    policyHash: authority.policyHash,
    caller: identity.caller,
    claimsRead: authority.claimsRead,
    method: identity.method,
    address: connection.ip,
    validHours: asked.validHours,
    report,
    csr,
    names: namesOf(csr),
    certificate: plan && (await authority.signer.sign(plan)),
  };
  try {
    if (authority.ledger) await recordDecision(authority.ledger, decision);
  } catch (error) {
    auditDecision(connection, decision, shorten(messageOf(error), 300) || "unknown");
    throw unavailable("ledger_unavailable", "The ledger could not be written, so nothing was issued. Try again");
  }
  auditDecision(connection, decision);
  return decision;
}

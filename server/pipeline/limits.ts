// What the ledger refuses although the policy passes: a blocked key, and a caller who is over its quota.

import { countOf } from "../../src/base/index.ts";
import type { Csr } from "../../src/csr/index.ts";
import { type Finding, formatReport, type Report, reportOf, resultOf } from "../../src/validator-api/index.ts";
import { keyFingerprint } from "../../src/x509/index.ts";
import { audit, HttpError, ledgerUnavailable, type TracedConnection } from "../http/index.ts";
import type { ReadyAuthority } from "./service.ts";

// Under a small quota, a caller can still make a few mistakes.
const MIN_REFUSAL_QUOTA = 10;

const KEY_BLOCKED: Finding = {
  code: "key_compromised",
  field: "publicKey",
  message: "A certificate for this key was revoked as compromised, so the key is never signed again",
  fix: "Make a new key",
};

/** How many certificates, or refusals, a caller may have on record in an hour. */
export function hourlyLimit({ quota }: ReadyAuthority, isIssued: boolean): number | undefined {
  return isIssued ? quota : quota && Math.max(quota, MIN_REFUSAL_QUOTA);
}

/** Turns a passing report into the refusal for a blocked key. */
export function withBlockedKey({ results, warnings }: Report): Report {
  return reportOf(
    results.map((result) => (result.validator === "issuable" ? resultOf("issuable", [KEY_BLOCKED]) : result)),
    warnings,
  );
}

/** Writes the audit line. A refusal that is not recorded still tells the caller what was wrong. */
export function overQuota(
  authority: ReadyAuthority,
  connection: TracedConnection,
  user: string,
  until: number,
  refusal?: Report,
): HttpError {
  const seconds = Math.min(3600, Math.max(1, Math.ceil((until - Date.now()) / 1000)));
  const used = countOf(hourlyLimit(authority, !refusal) as number, refusal ? "refusal" : "certificate");
  audit(connection, "quota_exceeded", { authority: authority.name, user, of: refusal ? "refusals" : "certificates" });
  const message = refusal
    ? `You have had ${used} in the last hour, and this is another. A CSR that passes is still signed.\n${formatReport(refusal).trimEnd()}`
    : `You have had ${used} in the last hour, which is your quota. Try again in ${seconds} s`;
  return new HttpError(429, "quota_exceeded", message, { "Retry-After": String(seconds) });
}

function reading<Result>(connection: TracedConnection, work: Promise<Result>): Promise<Result> {
  return work.catch((error: unknown) => {
    throw ledgerUnavailable(connection, error, "The ledger could not be read. Try again");
  });
}

/** For a request that signs nothing. A request that signs learns of a blocked key when its decision is recorded. */
export async function hasBlockedKey(
  { ledger }: ReadyAuthority,
  connection: TracedConnection,
  csr: Csr,
  user: string,
): Promise<boolean> {
  return (
    ledger !== undefined && (await reading(connection, ledger.isKeyBlocked(await keyFingerprint(csr.publicKey), user)))
  );
}

/** For a request that signs nothing yet, such as a new ACME order. Throws an HttpError of 429. */
export async function assertWithinQuota(
  authority: ReadyAuthority,
  connection: TracedConnection,
  user: string,
): Promise<void> {
  const { ledger, name, quota } = authority;
  const until = ledger && quota ? await reading(connection, ledger.quotaOpensAt(name, user, quota)) : 0;
  if (until > Date.now()) throw overQuota(authority, connection, user, until);
}

// From a certificate whose key the client has proved that it holds, and a CSR, to the next certificate.

import { countOf, DAY, HOUR } from "../../src/base/index.ts";
import type { RenewalRules } from "../../src/config/index.ts";
import { policyForRenewal } from "../../src/delegation/index.ts";
import type { Report } from "../../src/validator-api/index.ts";
import { type Certificate, keyFingerprint, readPemBlocks, readPemCertificate, serialOf } from "../../src/x509/index.ts";
import { type Identity, recallCaller } from "../auth/index.ts";
import type { RecordedCertificate } from "../ledger/index.ts";
import type { DelegatedRequest } from "./delegation.ts";
import { DelegationEnded, issue } from "./issue.ts";
import { findCertificate } from "./recorded.ts";
import { RECOVERED } from "./recover.ts";
import type { ReadyAuthority } from "./service.ts";

const NEXT_STEP = "Get a new certificate with `kedge enrol` and a new token, or with `kedge request`";

export interface RenewalRequest {
  readonly present: Certificate;
  readonly csr: Uint8Array | string;
  readonly protocol: "renewal" | "est";
  readonly proofId: string | undefined;
}

interface RenewalFault {
  readonly code: string;
  readonly problem: string;
}

const timeOf = (milliseconds: number): string => new Date(milliseconds).toISOString();

function revokedFault({ revokedAt = 0, revocationReason }: RecordedCertificate): RenewalFault {
  const problem = `The certificate was revoked at ${timeOf(revokedAt)}, with the reason ${revocationReason}`;
  return { code: "certificate_revoked", problem };
}

function timeFault({ maxDays, graceHours }: RenewalRules, recorded: RecordedCertificate): RenewalFault | undefined {
  const { expiresAt, first = recorded } = recorded;
  if (Date.now() > expiresAt + graceHours * HOUR) {
    const grace = graceHours > 0 ? `, and the grace period of ${countOf(graceHours, "hour")} is over` : "";
    return { code: "certificate_expired", problem: `The certificate expired at ${timeOf(expiresAt)}${grace}` };
  }
  if (maxDays === undefined || Date.now() <= first.issuedAt + maxDays * DAY) return undefined;
  const problem = `Renewal ends ${countOf(maxDays, "day")} after the first certificate, which was issued at ${timeOf(first.issuedAt)}`;
  return { code: "renewal_ended", problem };
}

/** The caller as whom the certificate may be renewed now, or why it may not be. The policy is not applied here. */
async function renewingCaller(
  { renewal, methods }: ReadyAuthority,
  recorded: RecordedCertificate,
): Promise<Identity | RenewalFault> {
  const notRenewable = (why: string): RenewalFault => ({
    code: "not_renewable",
    problem: `The certificate cannot be renewed, because ${why}`,
  });
  if (!renewal) return notRenewable('the authority has no "renewal" in its config');
  if (recorded.revokedAt !== undefined) return revokedFault(recorded);
  if (recorded.protocol === "serve") return notRenewable("it is the server's own certificate");
  if (recorded.method === RECOVERED) return notRenewable("the ledger had lost it, and does not know its caller");
  const late = timeFault(renewal, recorded);
  if (late) return late;
  const isFromProvider = methods.some(({ name, callers }) => name === recorded.method && callers.kind === "provider");
  if (isFromProvider && renewal.maxDays === undefined)
    return notRenewable("its caller came from an identity provider, and the authority has no renewal.max_days");
  const identity = await recallCaller(methods, recorded);
  return typeof identity === "string" ? notRenewable(identity) : identity;
}

/** For a request that signs nothing. A renewal itself learns of a blocked key when its decision is recorded. */
export async function isRenewable(authority: ReadyAuthority, recorded: RecordedCertificate): Promise<boolean> {
  if ("problem" in (await renewingCaller(authority, recorded))) return false;
  const keyId = await keyFingerprint(readPemCertificate(recorded.pem).key.description);
  return !(await authority.ledger?.isKeyBlocked(keyId, recorded.caller));
}

/** The whole certificate is compared, since anyone can make a certificate with another's serial and a key of their own. */
async function recordOf(request: DelegatedRequest, present: Certificate): Promise<RecordedCertificate> {
  const serial = serialOf(present);
  const recorded = await findCertificate(request.authority, serial);
  if (recorded && readPemBlocks(recorded.pem)[0]?.der === present.der) return recorded;
  const expired = present.notAfter < Date.now() ? `, which expired at ${timeOf(present.notAfter)}` : "";
  const problem = recorded
    ? "The certificate is forged or damaged: it differs from the certificate that this authority issued under its serial"
    : `This authority has no record of the certificate${expired}`;
  throw request.wrongGuess("unknown_certificate", `${problem}. ${NEXT_STEP}`, serial);
}

/**
 * The caller must already have checked that the client holds the key of `present`. Resolves to the certificate and its
 * chain as PEM, or to the report that refuses the CSR. Throws an HttpError.
 */
export async function renew(
  request: DelegatedRequest,
  { present, csr, protocol, proofId }: RenewalRequest,
): Promise<string | Report> {
  const { authority, exchange } = request;
  const recorded = await recordOf(request, present);
  const refusal = ({ code, problem }: RenewalFault): Error =>
    request.refusal(code, `${problem}. ${NEXT_STEP}`, recorded.caller);
  const identity = await renewingCaller(authority, recorded);
  if ("problem" in identity) throw refusal(identity);
  const own = { serial: serialOf(present), keyId: await keyFingerprint(present.key.description) };
  const limited = { ...authority, policy: policyForRenewal(authority.policy, present) };
  try {
    const { certificate, report } = await issue(limited, identity, exchange.connection, {
      csr,
      validHours: recorded.validHours && Math.min(recorded.validHours, authority.validHours),
      protocol,
      renewal: { ...own, proofId, first: recorded.first ?? { ...own, issuedAt: recorded.issuedAt } },
    });
    return certificate ? certificate.pem + certificate.chain : report;
  } catch (error) {
    if (!(error instanceof DelegationEnded)) throw error;
    const isRepeated = error.refusal.kind === "proof_used";
    const latest = await findCertificate(request.authority, isRepeated ? error.refusal.serial : own.serial);
    if (latest?.revokedAt !== undefined) throw refusal(revokedFault(latest));
    if (latest && isRepeated) return await request.withChain(latest);
    throw refusal({ code: "key_compromised", problem: "The certificate's key was reported as compromised" });
  }
}

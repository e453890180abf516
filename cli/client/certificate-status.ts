// Decides whether the certificate on disk can be kept, by the server's time, CA and policy.

import { shownPath } from "../../node/system/index.ts";
import { isCompromise } from "../../server/ledger/index.ts";
import { readCsr } from "../../src/csr/index.ts";
import type { CertificateStatusReply } from "../../src/delegation/index.ts";
import { type CaChain, DEFAULT_BACKDATE_SECONDS, renewalTime, type Validity } from "../../src/issue/index.ts";
import type { PublishedPolicy } from "../../src/policy/index.ts";
import { type Certificate, serialOf } from "../../src/x509/index.ts";
import { printWarning } from "../system/terminal.ts";
import { exceedsValidHours, hasCurrentUsages, isIssuedBy, matchesCsr, readChain } from "./certificate-matching.ts";
import type { CertificateSource } from "./certificate-source.ts";
import type { KeyAndCertificateFiles } from "./key-and-certificate-files.ts";
import { keyPairOf, type StoredKey } from "./key-file.ts";
import { type Server, ServerError } from "./server.ts";

export interface WantedCertificate {
  readonly server: Server;
  readonly authority: string;
  readonly source: CertificateSource;
  readonly validHours?: number | undefined;
}

export interface CertificateStatus extends Validity {
  readonly renewed: boolean;
  readonly serial: string;
}

/** What the server said before any error stopped the asking. */
interface AuthorityState {
  ca?: CaChain;
  /** A server of an earlier release does not publish `backdate_seconds`. */
  policy?: PublishedPolicy & { readonly backdate_seconds?: number };
  record?: CertificateStatusReply | undefined;
  statusError?: ServerError;
  error?: ServerError;
}

// The Date header may come from a proxy, whose clock is not quite the CA's.
const CLOCK_SLACK_MILLISECONDS = 60_000;

function statusOf(certificate: Certificate, backdateSeconds: number, renewed: boolean): CertificateStatus {
  const { notBefore, notAfter } = certificate;
  return { notBefore, notAfter, backdateSeconds, serial: serialOf(certificate), renewed };
}

/** The certificate was signed just now, which shows how far the CA backdates, unless `now` is outside its validity. */
export function statusOfNew(certificate: Certificate, now: number): CertificateStatus {
  const { notBefore, notAfter } = certificate;
  return statusOf(certificate, now > notBefore && now < notAfter ? (now - notBefore) / 1000 : 0, true);
}

/** A certificate that is older than the CA's present setting must not seem to have been signed in the future. */
function backdateOf({ notBefore, notAfter }: Validity, published: number | undefined, now: number): number {
  const latest = Math.min(now + CLOCK_SLACK_MILLISECONDS, notAfter - 1);
  const candidates = [published ?? DEFAULT_BACKDATE_SECONDS, DEFAULT_BACKDATE_SECONDS];
  return candidates.find((seconds) => notBefore + seconds * 1000 <= latest) ?? 0;
}

/** Returns the error in place of throwing it, because an outage should not fail a run whose certificate is not due. */
async function askAuthority({ server, authority, source }: WantedCertificate, serial: string): Promise<AuthorityState> {
  const state: AuthorityState = {};
  try {
    state.ca = await server.caChain(authority);
    state.record = await server.certificateStatus(authority, serial).catch((error: unknown) => {
      if (!(error instanceof ServerError)) throw error;
      state.statusError = error;
      return undefined;
    });
    if (source.hasCredentials)
      state.policy = server.parse<PublishedPolicy>((await server.call("policy", authority)).body, "validators");
  } catch (error) {
    if (!(error instanceof ServerError)) throw error;
    state.error = error;
  }
  return state;
}

/** Returns the status, or else what must be replaced. `jitter` (0 to 1) delays the time at which it is due. */
export async function statusIfNotDue(
  wanted: WantedCertificate,
  files: KeyAndCertificateFiles,
  key: StoredKey,
  jitter: number,
): Promise<CertificateStatus | "certificate" | "key and certificate"> {
  const chain = readChain(files.certificates);
  if (!chain || files.isDamaged) return "certificate";
  const [certificate] = chain;
  const { csr } = readCsr(await wanted.source.makeCsr(await keyPairOf(key), files));
  if (!matchesCsr(certificate, csr)) return "certificate";
  // The server is asked before the clock is read, since its reply corrects the clock.
  const { ca, policy, record, statusError, error } = await askAuthority(wanted, serialOf(certificate));
  const { hasCredentials } = wanted.source;
  if (record?.status === "revoked") {
    const needsKey = isCompromise(record.revocation_reason ?? "unspecified");
    if (hasCredentials)
      printWarning(
        `${shownPath(files.certPath)} was revoked${needsKey ? " as compromised, so its key is replaced too" : ""}`,
      );
    return needsKey ? "key and certificate" : "certificate";
  }
  const now = wanted.server.clock.now();
  const status = statusOf(certificate, backdateOf(certificate, (policy ?? record)?.backdate_seconds, now), false);
  const isDue =
    now >= renewalTime(status, jitter) ||
    exceedsValidHours(wanted.validHours, status) ||
    // A certificate that was signed while the server's clock was ahead is not yet valid.
    (ca && (certificate.notBefore > now + CLOCK_SLACK_MILLISECONDS || !isIssuedBy(chain, ca))) ||
    (policy && !hasCurrentUsages(policy, certificate, csr));
  if (isDue) return "certificate";
  if (error)
    printWarning(
      `A change of CA or of usages${record ? "" : ", or a revocation,"} would not be noticed. ${error.message}`,
    );
  else if (statusError) printWarning(`A revocation would not be noticed. ${statusError.message}`);
  if (!hasCredentials && record && !record.renewable)
    printWarning(
      `The server will not renew ${shownPath(files.certPath)} when it is due. \`kedge renew\` without --if-due says why`,
    );
  return status;
}

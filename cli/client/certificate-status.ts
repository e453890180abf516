// Decides whether the certificate on disk can be kept, by the server's time, CA and policy.

import type { CsrContents } from "../../src/analysis/advice/index.ts";
import { readCsr } from "../../src/csr/index.ts";
import { type CaChain, DEFAULT_BACKDATE_SECONDS, renewalTime, type Validity } from "../../src/issue/index.ts";
import { makeCsr } from "../../src/keygen/index.ts";
import type { PublishedPolicy } from "../../src/policy/index.ts";
import { type Certificate, serialOf } from "../../src/x509/index.ts";
import { printWarning } from "../system/terminal.ts";
import { exceedsValidHours, hasCurrentUsages, isIssuedBy, matchesCsr, readChain } from "./certificate-matching.ts";
import type { KeyAndCertificateFiles } from "./key-and-certificate-files.ts";
import { keyPairOf, type StoredKey } from "./key-file.ts";
import { type Server, ServerError } from "./server.ts";

export interface WantedCertificate {
  readonly server: Server;
  readonly authority: string;
  readonly contents: CsrContents;
  readonly validHours: number | undefined;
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
async function askAuthority({ server, authority }: WantedCertificate): Promise<AuthorityState> {
  const state: AuthorityState = {};
  try {
    state.ca = await server.caChain(authority);
    state.policy = server.parse<PublishedPolicy>((await server.call("policy", authority)).body, "validators");
  } catch (error) {
    if (!(error instanceof ServerError)) throw error;
    state.error = error;
  }
  return state;
}

/** Returns undefined if the certificate must be replaced. `jitter` (0 to 1) delays the time at which it is due. */
export async function statusIfNotDue(
  wanted: WantedCertificate,
  files: KeyAndCertificateFiles,
  key: StoredKey,
  jitter: number,
): Promise<CertificateStatus | undefined> {
  const chain = readChain(files.certificates);
  if (!chain || files.isDamaged) return undefined;
  const [certificate] = chain;
  const { csr } = readCsr(await makeCsr(wanted.contents, await keyPairOf(key)));
  if (!matchesCsr(certificate, csr)) return undefined;
  // The server is asked before the clock is read, since its reply corrects the clock.
  const { ca, policy, error } = await askAuthority(wanted);
  const now = wanted.server.clock.now();
  const status = statusOf(certificate, backdateOf(certificate, policy?.backdate_seconds, now), false);
  const isDue =
    now >= renewalTime(status, jitter) ||
    exceedsValidHours(wanted.validHours, status) ||
    // A certificate that was signed while the server's clock was ahead is not yet valid.
    (ca && (certificate.notBefore > now + CLOCK_SLACK_MILLISECONDS || !isIssuedBy(chain, ca))) ||
    (policy && !hasCurrentUsages(policy, certificate, csr));
  if (isDue) return undefined;
  if (error) printWarning(`A change of CA or of usages would not be noticed. ${error.message}`);
  return status;
}

// The one way to revoke, under every protocol: mark, audit, and say what clients will not see.

import { countOf, HOUR, MINUTE } from "../../src/base/index.ts";
import { audit, type Exchange, HttpError, ledgerUnavailable } from "../http/index.ts";
import {
  isCompromise,
  type Ledger,
  type MatchedCertificate,
  type Revocation,
  type RevocationResult,
  type RevocationTarget,
  type RevokedCertificate,
} from "../ledger/index.ts";
import type { ReadyAuthority, Service } from "./service.ts";

const MAX_LISTED = 100;
/** A renewal that began just in time may take this long to be signed and recorded. */
const RENEWAL_IN_FLIGHT = MINUTE;

function listed({ serial, caller, names, expiresAt }: MatchedCertificate): RevokedCertificate {
  return { serial, caller, names, not_after: new Date(expiresAt).toISOString() };
}

/** Throws an HttpError of 404. */
export function assertRevocationOn({ config }: Service): void {
  if (![...config.cas.values()].some(({ crl }) => crl))
    throw new HttpError(
      404,
      "revocation_off",
      'No CA has "crl" in its config, so no client could learn of a revocation',
    );
}

function assertPublished(liveByIssuer: ReadonlyMap<string, number>, published: ReadonlySet<string>): void {
  const unpublished = [...liveByIssuer].reduce((sum, [issuer, count]) => sum + (published.has(issuer) ? 0 : count), 0);
  if (unpublished > 0) {
    throw new HttpError(
      409,
      "not_published",
      `The revocation is on record, but clients will still accept ${countOf(unpublished, "certificate")}, whose CA serves no CRL here. That CA must be under signing_ca by the name that it had or with that name in former_names, with "crl" and a key that can sign`,
    );
  }
}

/** `method` is how `by` was authenticated. Throws an HttpError of 409 or 503, after revoking what it could. */
export async function revoke(
  { connection, host }: Exchange,
  service: Service,
  { ledger, name, renewal }: ReadyAuthority,
  target: RevocationTarget,
  revocation: Revocation & { readonly method: string; readonly protocol?: "acme" },
): Promise<Omit<RevocationResult, "own_only">> {
  const { by, method, protocol, reason, isDryRun } = revocation;
  const certificates: RevokedCertificate[] = [];
  // The CAs' keys are checked alongside, because an HSM that is slow to answer must not hold up the revocation itself.
  const publishing = isDryRun ? undefined : service.issuersWithCrl(host);
  const liveByIssuer = new Map<string, number>();
  // A certificate in its grace period can still be renewed, so it counts as live.
  const liveAfter = Date.now() - (renewal ? renewal.graceHours * HOUR + RENEWAL_IN_FLIGHT : 0);
  const counts = { revoked: 0, already_revoked: 0 };
  try {
    for await (const { revoked, alreadyRevoked } of (ledger as Ledger).revoke(target, { ...revocation, liveAfter })) {
      counts.revoked += revoked.length;
      counts.already_revoked += alreadyRevoked.length;
      for (const { issuer, expiresAt } of [...revoked, ...alreadyRevoked])
        if (expiresAt > Date.now()) liveByIssuer.set(issuer, (liveByIssuer.get(issuer) ?? 0) + 1);
      certificates.push(...revoked.slice(0, MAX_LISTED - certificates.length).map(listed));
      const serials = revoked.map(({ serial }) => serial);
      if (serials.length > 0 && !isDryRun)
        audit(connection, "revoked", { authority: name, user: by, method, protocol, reason, serials });
    }
  } catch (error) {
    throw ledgerUnavailable(connection, error, "The ledger failed, so the revocation may be incomplete. Send it again");
  }
  if (publishing) assertPublished(liveByIssuer, await publishing);
  const key_blocked = isCompromise(reason) && counts.revoked + counts.already_revoked > 0;
  return { ...counts, certificates, key_blocked, dry_run: isDryRun };
}

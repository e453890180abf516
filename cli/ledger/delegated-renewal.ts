// Whether a host that has no secret, and got its certificate with a token or by a renewal, would get its next certificate.

import type { LedgerEntry } from "../../server/ledger/index.ts";
import { countOf, DAY } from "../../src/base/index.ts";
import { type Authority, mayMakeTokens } from "../../src/config/index.ts";
import type { Csr } from "../../src/csr/index.ts";
import { renewalTime } from "../../src/issue/index.ts";
import type { Certificate } from "../../src/x509/index.ts";
import { inDoubt, keepsRules, type Renewal, refused } from "./renewal.ts";

/** The ledger knows the caller by its method and its name. No secret is involved, and no provider's key. */
function recalled({ caller, method, groups }: LedgerEntry, old: Authority, next: Authority): Renewal {
  const [earlier, later] = [old, next].map(({ methods }) => methods.find(({ name }) => name === method)?.callers);
  if (!later) return refused(`The authority does not have the authentication method "${method}"`);
  if (later.kind === "list") {
    const user = earlier?.kind !== "provider" && later.users.get(caller);
    return user ? { groups: user.groups } : refused(`The method "${method}" does not have this user`);
  }
  if (earlier?.kind === "list" || (earlier && earlier.issuer !== later.issuer))
    return refused(`The method "${method}" has another issuer`);
  if (earlier && keepsRules({ ...earlier, header: undefined }, later)) return { groups };
  return inDoubt(
    groups,
    "token_rules_changed",
    "The rules for this issuer's claims changed, and the replay does not have every claim",
  );
}

/** For a host that renews with its certificate. `dueAt` is when it will next ask. */
function byCertificate(entry: LedgerEntry, dueAt: number, old: Authority, next: Authority): Renewal {
  if (!next.renewal) return refused('The authority does not have "renewal"');
  if (entry.protocol === "est" && !next.hasEst) return refused("The authority does not have EST");
  const { maxDays } = next.renewal;
  const isFromProvider = next.methods.some(({ name, callers }) => name === entry.method && callers.kind === "provider");
  if (maxDays === undefined && isFromProvider)
    return refused("An identity provider's caller renews only if renewal.max_days is set");
  if (maxDays !== undefined && dueAt > Date.parse(entry.first_issued_at ?? entry.decided_at) + maxDays * DAY)
    return refused(`It is due more than ${countOf(maxDays, "day")} after its first certificate, when renewal ends`);
  return recalled(entry, old, next);
}

/** For a host that needs a new token from the same maker each time. */
function byNewToken(entry: LedgerEntry, old: Authority, next: Authority): Renewal {
  const renewal = recalled(entry, old, next);
  const { groups } = renewal;
  const mayMake = !groups || mayMakeTokens(next, { username: entry.caller, groups });
  return mayMake ? renewal : refused("The caller is not in enrolment_tokens.groups");
}

/** Tells whether the entry's host gets its next certificate with its present one. A token's host does if OLD lets it. */
export function renewsByCertificate({ renewed_from, token_id, outcome, method }: LedgerEntry, old: Authority): boolean {
  const isListed = old.methods.some(({ name, callers }) => name === method && callers.kind === "list");
  const isOpen = old.renewal !== undefined && (isListed || old.renewal.maxDays !== undefined);
  return renewed_from !== undefined || (token_id !== undefined && outcome === "issued" && isOpen);
}

/** Returns undefined for an entry whose credential was a secret or an identity provider's token. */
export function delegatedRenewal(entry: LedgerEntry, old: Authority, next: Authority): Renewal | undefined {
  if (!renewsByCertificate(entry, old)) return entry.token_id ? byNewToken(entry, old, next) : undefined;
  const [notBefore, notAfter] = [Date.parse(entry.decided_at), Date.parse(entry.not_after ?? entry.decided_at)];
  return byCertificate(
    entry,
    Math.max(Date.now(), renewalTime({ notBefore, notAfter, backdateSeconds: 0 })),
    old,
    next,
  );
}

/** A client makes its next CSR from the certificate, which has what the fixups added, and lacks what the CA dropped. */
export function nextCsr(csr: Csr, { attributes, san, extensions }: Certificate): Csr {
  return {
    ...csr,
    subject: attributes,
    commonNames: attributes.flatMap(({ type, value }) => (type === "CN" ? value : [])),
    san,
    extensions: csr.extensions.filter(({ oid }) => extensions.some((each) => each.oid === oid)),
  };
}

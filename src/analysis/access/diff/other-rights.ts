// The rights to make enrolment tokens, to revoke and to read. None takes a CSR, so a caller whom the policy refuses may still hold them.

import type { Budget } from "../../../base/index.ts";
import { type Authority, type Config, identityProviders } from "../../../config/index.ts";
import { type Gate, surelyPasses } from "../model/index.ts";
import { callerPairs, keepsValues } from "./caller-pairs.ts";
import type { Gains, Right } from "./gains.ts";

export interface AuthorityInConfig {
  readonly authority: Authority;
  readonly config: Config;
}

export interface Permission {
  readonly right: Right;
  readonly what: string;
  /** Who holds it among the authority's callers, if it is switched on at all. */
  holders(side: AuthorityInConfig): Gate | "nobody";
}

/** A revocation is recorded if any CA has a CRL, even if the authority's own CA has none. */
function canRevoke({ config }: AuthorityInConfig): boolean {
  return [...config.cas.values()].some(({ crl }) => crl);
}

function admins({ authority }: AuthorityInConfig): Gate {
  return { users: [], groups: authority.adminGroups };
}

const REVOKING_OWN: Permission = {
  right: "revoke",
  what: "revoking the certificates issued under the caller's own name",
  holders: (side) => (canRevoke(side) ? undefined : "nobody"),
};
const READING_POLICY: Permission = { right: "read", what: "reading the policy", holders: () => undefined };

export const PERMISSIONS: readonly Permission[] = [
  {
    right: "sign",
    what: "making enrolment tokens",
    holders: ({ authority: { tokenGroups: groups } }) => (groups.length > 0 ? { users: [], groups } : "nobody"),
  },
  { right: "revoke", what: "revoking any certificate", holders: (side) => (canRevoke(side) ? admins(side) : "nobody") },
  REVOKING_OWN,
  {
    right: "read",
    what: "searching the ledger",
    holders: (side) => (side.authority.hasLedger ? admins(side) : "nobody"),
  },
  READING_POLICY,
];

async function addHolders(
  permission: Permission,
  before: AuthorityInConfig,
  after: AuthorityInConfig,
  gains: Gains,
  budget: Budget,
): Promise<void> {
  const { right, what } = permission;
  // A revocation had no effect on a certificate whose CA published no CRL.
  const wasIdle = right === "revoke" && after.authority.ca.crl && !before.authority.ca.crl;
  const [earlier, later] = [wasIdle ? "nobody" : permission.holders(before), permission.holders(after)];
  if (later === "nobody") return;
  for (const pair of await callerPairs(before.authority, after.authority, later, budget)) {
    const keepsName = permission !== REVOKING_OWN || keepsValues(pair, "user");
    if (earlier !== "nobody" && pair.before && surelyPasses(pair.before, earlier) && keepsName) continue;
    gains.addFor(pair, what, { right, what: (who) => `${what}, for ${who}`, doubt: pair.doubt });
  }
}

export async function findOtherRights(
  before: AuthorityInConfig,
  after: AuthorityInConfig,
  gains: Gains,
  budget: Budget,
): Promise<void> {
  const [wasPublic, isPublic] = [before, after].map(({ authority }) => authority.preflight === "public");
  if (isPublic && !wasPublic) gains.add("public", { right: "read", what: "reading the policy, for anyone" });
  for (const permission of PERMISSIONS)
    if (permission !== READING_POLICY || !(wasPublic || isPublic))
      await addHolders(permission, before, after, gains, budget);
  // The server takes a token from any method's header, whichever method then accepts the token.
  const headers = identityProviders(before.authority).map(({ header }) => header?.toLowerCase());
  for (const { name, header } of identityProviders(after.authority)) {
    const what = `tokens of ${name} in the header ${header}`;
    if (header && !headers.includes(header.toLowerCase())) gains.add(what, { right: "sign", what });
  }
}

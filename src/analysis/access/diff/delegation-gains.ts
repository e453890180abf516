// What `enrolment_tokens` and `renewal` add. Both act as a caller under that caller's whole policy, so they give no
// name that the rest of the proof does not cover. They do change who holds a credential, and for how long.

import { countOf, listOf } from "../../../base/index.ts";
import { type Authority, identityProviders, listedUsers } from "../../../config/index.ts";
import { canonical } from "./custom-validators.ts";
import type { Gain } from "./gains.ts";

type MaybeGain = Gain | false | undefined;

export function tokenGroupsGain(before: Authority, after: Authority): MaybeGain {
  const added = after.tokenGroups.filter((group) => !before.tokenGroups.includes(group));
  return added.length > 0 && { right: "sign", what: `enrolment tokens made by members of ${listOf(added, "or")}` };
}

export function renewalGain(before: Authority, after: Authority): MaybeGain {
  const what = "renewal with a certificate and its key as the only credential";
  return after.renewal && !before.renewal && { right: "sign", what };
}

export function graceGain({ renewal: before }: Authority, { renewal: after }: Authority): MaybeGain {
  if (!before || !after || after.graceHours <= before.graceHours) return undefined;
  return {
    right: "sign",
    what: `renewal of a certificate up to ${countOf(after.graceHours, "hour")} after its expiry`,
  };
}

/** Setting `max_days` shortens renewal for listed users, but it also lets an identity provider's callers renew at all. */
export function maxDaysGain({ renewal: before }: Authority, later: Authority): MaybeGain {
  if (!before || !later.renewal) return undefined;
  const { maxDays } = later.renewal;
  if (maxDays === undefined)
    return (
      before.maxDays !== undefined && listedUsers(later).length > 0 && { right: "sign", what: "renewal with no end" }
    );
  const what = `renewal for ${countOf(maxDays, "day")} from the first certificate`;
  if (before.maxDays !== undefined) return maxDays > before.maxDays && { right: "sign", what };
  return identityProviders(later).length > 0 && { right: "sign", what: `${what}, for an identity provider's callers` };
}

/** For each user name and each issuer, what each method that has it says of it. */
function entriesByCaller({ methods }: Authority): Map<string, Map<string, unknown>> {
  const found = new Map<string, Map<string, unknown>>();
  for (const { name, callers } of methods) {
    const entries: [string, unknown][] =
      callers.kind === "list"
        ? [...callers.users].map(([user, entry]) => [`the user ${user}`, entry])
        : [[`the issuer ${callers.issuer}`, callers]];
    for (const [caller, entry] of entries) found.set(caller, (found.get(caller) ?? new Map()).set(name, entry));
  }
  return found;
}

/**
 * The proof follows a caller by its secret or its token, but the ledger knows a caller by the name of its method. The two
 * ways agree unless a caller moves to another method, or changes while several methods have it.
 */
export function movedCallerGain(before: Authority, after: Authority): MaybeGain {
  const isKept = (before.renewal && after.renewal) || (before.tokenGroups.length > 0 && after.tokenGroups.length > 0);
  if (!isKept) return undefined;
  const earlier = entriesByCaller(before);
  const moved = [...entriesByCaller(after)].filter(([caller, now]) => {
    const was = earlier.get(caller);
    if (!was) return false;
    const isShared = was.size > 1 || now.size > 1;
    return [...now].some(
      ([name, entry]) => !was.has(name) || (isShared && canonical(entry) !== canonical(was.get(name))),
    );
  });
  if (moved.length === 0) return undefined;
  return {
    right: "sign",
    what: `enrolment tokens and renewals that the ledger has for ${listOf(
      moved.map(([caller]) => caller),
      "or",
    )}`,
    doubt: "the ledger knows a caller by its authentication method, and those methods changed",
  };
}

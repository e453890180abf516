// Finds where a policy and the callers of its authority do not fit together.

import { listOf, spellingHint } from "../../base/index.ts";
import { type Authority, identityProviders, listedUsers } from "../../config/index.ts";
import type { Path } from "../../validator-api/index.ts";
import { patternsOf } from "./lists.ts";
import { type LintWarning, validatorPath, warning } from "./warning.ts";

interface SharedIssuer {
  readonly issuer: RegExp;
  readonly name: string;
  /** Claims that only one organisation's tokens can have. The first is the one to suggest. */
  readonly ties: readonly string[];
}

const SHARED_ISSUERS: readonly SharedIssuer[] = [
  {
    issuer: /^https:\/\/token\.actions\.githubusercontent\.com\/?$/,
    name: "GitHub",
    ties: [
      "repository_owner_id",
      "repository_owner",
      "repository_id",
      "repository",
      "enterprise_id",
      "enterprise",
      "workflow_ref",
      "sub",
    ],
  },
  {
    issuer: /^https:\/\/gitlab\.com\/?$/,
    name: "GitLab",
    ties: ["namespace_id", "namespace_path", "project_id", "project_path", "sub"],
  },
  { issuer: /^(?:https:\/\/)?accounts\.google\.com\/?$/, name: "Google", ties: ["hd", "email", "sub"] },
];

function sharedIssuers(authority: Authority): LintWarning[] {
  const listed = authority.policy.parametersOf("allowed_callers");
  return identityProviders(authority).flatMap(({ name, issuer, requiredClaims, userClaim, groupsClaim }) => {
    const shared = SHARED_ISSUERS.find((each) => each.issuer.test(issuer));
    if (!shared || shared.ties.some((claim) => Object.hasOwn(requiredClaims, claim))) return [];
    const gates = listed && [listed.users.length > 0 && userClaim, listed.groups.length > 0 && groupsClaim];
    if (gates?.every((claim) => !claim || shared.ties.includes(claim))) return [];
    const message = `accepts a token from anyone who uses ${shared.name}, for the authority "${authority.name}"`;
    return warning(
      "shared_issuer",
      ["authentication", name],
      message,
      `Put your own ${shared.ties[0]} in required_claims`,
    );
  });
}

/** Placeholders, `allowed_callers`, quotas and the right to revoke one's own certificates all go by the name alone. */
function sharedUserNames(authority: Authority): LintWarning[] {
  const users = [...new Set(listedUsers(authority).map(([user]) => user))];
  return identityProviders(authority).flatMap(({ name, userClaim, requiredClaims }) => {
    const possible = Object.hasOwn(requiredClaims, userClaim) ? requiredClaims[userClaim]?.map(String) : undefined;
    const shared = users.filter((user) => possible?.includes(user) ?? (userClaim !== "email" || user.includes("@")));
    if (shared.length === 0) return [];
    const names = listOf(
      shared.map((user) => JSON.stringify(user)),
      "or",
      3,
    );
    return warning(
      "shared_user_name",
      ["authentication", name],
      `accepts a caller whose ${userClaim} is ${names}, whom the authority "${authority.name}" cannot tell from the static user of that name`,
      `Give the static users an authority of their own, or list the allowed values of ${userClaim} in required_claims`,
    );
  });
}

function missingValues(authority: Authority): LintWarning[] {
  const { policy, name } = authority;
  const users = listedUsers(authority);
  const tokens = identityProviders(authority);
  const groups = new Set(users.flatMap(([, user]) => user.groups));
  const hasOpenGroups = tokens.some(({ groupsClaim }) => groupsClaim);
  const unknown = (
    code: "unknown_group" | "unknown_user",
    path: Path,
    listed: readonly string[],
    known: readonly string[],
  ): LintWarning[] => {
    const lookUp = new Set(known);
    const noun =
      code === "unknown_user" ? "is no user of this authority" : "is a group that no user of this authority has";
    return listed
      .filter((each) => !lookUp.has(each))
      .map((each) =>
        warning(
          code,
          path,
          `"${each}" ${noun}`,
          known.length > 0 ? spellingHint(each, known) : "Remove it, or give it to a user",
        ),
      );
  };
  const callers = policy.parametersOf("allowed_callers");
  const groupLists: [Path, readonly string[]][] = [
    [["registration_authority", name, "admin_groups"], authority.adminGroups],
    [validatorPath(authority, "allowed_callers", "groups"), callers?.groups ?? []],
    [
      validatorPath(authority, "server_group", "group_prefixes"),
      Object.keys(policy.parametersOf("server_group")?.group_prefixes ?? {}),
    ],
  ];
  return [
    ...patternsOf(authority).flatMap(({ pattern: { entry, placeholders }, path }) => {
      if (tokens.length === 0 && placeholders.some((each) => each.startsWith("claims."))) {
        return warning(
          "claim_not_supplied",
          path,
          `"${entry}" needs a claim, and this authority takes no tokens`,
          "Remove it, or add a jwt method",
        );
      }
      if (!placeholders.includes("group") || hasOpenGroups || groups.size > 0) return [];
      return warning(
        "unknown_group",
        path,
        `"${entry}" needs a group, and no caller has any`,
        "Give users groups, or set groups_claim",
      );
    }),
    ...(hasOpenGroups
      ? []
      : groupLists.flatMap(([path, listed]) => unknown("unknown_group", path, listed, [...groups]))),
    ...(tokens.length > 0
      ? []
      : unknown(
          "unknown_user",
          validatorPath(authority, "allowed_callers", "users"),
          callers?.users ?? [],
          users.map(([user]) => user),
        )),
  ];
}

export function callerWarnings(authority: Authority): LintWarning[] {
  return [...sharedIssuers(authority), ...sharedUserNames(authority), ...missingValues(authority)];
}

// Where a policy and the callers of its authority do not fit together.

import { remembering, spellingHint } from "../../base/index.ts";
import { type Authority, staticUsers, tokenMethods } from "../../config/index.ts";
import type { Path } from "../../kit/index.ts";
import type { NamePattern } from "../../names/index.ts";
import { claimOf } from "../access/index.ts";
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
  return tokenMethods(authority).flatMap(({ name, issuer, required_claims, user_claim, groups_claim }) => {
    const shared = SHARED_ISSUERS.find((each) => each.issuer.test(issuer));
    if (!shared || shared.ties.some((claim) => Object.hasOwn(required_claims, claim))) return [];
    const gates = listed && [listed.users.length > 0 && user_claim, listed.groups.length > 0 && groups_claim];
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

interface Listed {
  readonly pattern: NamePattern;
  readonly path: Path;
}

function patternsOf(authority: Authority): Listed[] {
  const { policy } = authority;
  const lists = [
    { patterns: policy.parametersOf("whitelist_names")?.names ?? [], path: ["whitelist_names", "names"] },
    ...Object.entries(policy.parametersOf("subject")?.allowed ?? {}).map(([type, patterns]) => ({
      patterns,
      path: ["subject", "allowed", type],
    })),
  ];
  return lists.flatMap(({ patterns, path }) =>
    patterns.map((pattern, index) => ({ pattern, path: validatorPath(authority, ...path, index) })),
  );
}

function missingValues(authority: Authority): LintWarning[] {
  const { policy, name } = authority;
  const users = staticUsers(authority);
  const tokens = tokenMethods(authority);
  const groups = new Set(users.flatMap(([, user]) => user.groups));
  const hasOpenGroups = tokens.some(({ groups_claim }) => groups_claim);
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

/** Pairs of values of which one starts or ends the other. */
function nestedPairs(values: readonly string[]): [string, string][] {
  const all = new Set(values);
  return [...all].flatMap((long) => {
    const ends = Array.from({ length: long.length - 1 }, (_, index) => [
      long.slice(0, index + 1),
      long.slice(index + 1),
    ]).flat();
    return ends.filter((short) => all.has(short)).map((short): [string, string] => [short, long]);
  });
}

/** A placeholder that shares its label with a wildcard lets one caller take the names of another. */
function overlaps(authority: Authority): LintWarning[] {
  const users = staticUsers(authority);
  const tokens = tokenMethods(authority);
  const pairs: Record<string, [string, string][]> = {
    user: nestedPairs(users.map(([name]) => name)),
    group: nestedPairs(users.flatMap(([, { groups }]) => groups)),
  };
  const isOpen = (placeholder: string): boolean =>
    tokens.some((method) => {
      const claim = claimOf(placeholder, method);
      return claim !== undefined && !Object.hasOwn(method.required_claims, claim);
    });
  // What is beside the placeholder decides, so entries that differ elsewhere share an answer.
  const clashIn = remembering((key: string): string | undefined => {
    const [placeholder, before, after] = JSON.parse(key) as [string, string | null, string | null];
    const clash = pairs[placeholder]?.find(
      ([short, long]) =>
        (after !== null && (long + after).startsWith(short + after)) ||
        (before !== null && (before + long).endsWith(before + short)),
    );
    if (clash) return `lets the ${placeholder} "${clash[0]}" take names of "${clash[1]}"`;
    return isOpen(placeholder)
      ? `lets a token with one ${placeholder} take names of one whose ${placeholder} is longer`
      : undefined;
  });
  return patternsOf(authority).flatMap(({ pattern, path }) => {
    const parts = pattern.kind === "segments" ? pattern.segments.parts : [];
    const clashes = parts.flatMap((part) => {
      // Text and wildcards take turns.
      const pieces = part.split(/(%|\{\d+\})/);
      return pieces.flatMap((piece, index) => {
        const placeholder = index % 2 === 1 && pattern.placeholders[Number(piece.slice(1, -1) || Number.NaN)];
        if (!placeholder || pieces.length <= 3) return [];
        return (
          clashIn(
            JSON.stringify([
              placeholder,
              index > 1 ? pieces[index - 1] : null,
              index < pieces.length - 2 ? pieces[index + 1] : null,
            ]),
          ) ?? []
        );
      });
    });
    return clashes[0]
      ? warning(
          "placeholder_overlap",
          path,
          `"${pattern.entry}" ${clashes[0]}`,
          "Give the placeholder a label or segment of its own, as in %.{user}.example.com",
        )
      : [];
  });
}

export function callerWarnings(authority: Authority): LintWarning[] {
  return [...sharedIssuers(authority), ...missingValues(authority), ...overlaps(authority)];
}

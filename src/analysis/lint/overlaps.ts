// Finds entries under which one caller can take the names of another.
import { claimOf } from "../../authentication/index.ts";
import { memoize } from "../../base/index.ts";
import { type Authority, identityProviders, listedUsers } from "../../config/index.ts";
import { lowerAscii } from "../../names/index.ts";
import { patternsOf } from "./lists.ts";
import { type LintWarning, warning } from "./warning.ts";

/** Finds pairs of values in which one value is a prefix or a suffix of the other. */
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
function sharedLabels(authority: Authority): LintWarning[] {
  const users = listedUsers(authority);
  const tokens = identityProviders(authority);
  const pairs: Record<string, [string, string][]> = {
    user: nestedPairs(users.map(([name]) => name)),
    group: nestedPairs(users.flatMap(([, { groups }]) => groups)),
  };
  const isOpen = (placeholder: string): boolean =>
    tokens.some((method) => {
      const claim = claimOf(placeholder, method);
      return claim !== undefined && !Object.hasOwn(method.requiredClaims, claim);
    });
  // Only the text beside the placeholder matters, so entries that differ elsewhere share an answer.
  const clashIn = memoize((key: string): string | undefined => {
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
      // The pieces alternate between text and wildcards.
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

/** Finds two static users who get the same host name, because their values differ only in case or a user is named like a group. */
function sameNames(authority: Authority): LintWarning[] {
  const users = listedUsers(authority);
  // The key is the entry with its placeholder left out.
  const placeholdersAt = new Map<string, Set<string>>();
  const clashOf = memoize((placeholders: string): string | undefined => {
    const owners = new Map<string, { user: string; as: string }>();
    for (const placeholder of placeholders.split(",")) {
      for (const [user, { groups }] of users) {
        for (const value of placeholder === "user" ? [user] : placeholder === "group" ? groups : []) {
          const as = `the ${placeholder} "${value}"`;
          const other = owners.get(lowerAscii(value));
          if (other && other.as !== as && other.user !== user) return `gives ${other.as} and ${as} the same names`;
          owners.set(lowerAscii(value), other ?? { user, as });
        }
      }
    }
    return undefined;
  });
  return patternsOf(authority).flatMap(({ pattern, path }) => {
    if (pattern.kind !== "segments" || pattern.segments.type !== "host" || pattern.placeholders.length !== 1) return [];
    const shape = pattern.segments.parts.join(".");
    const placeholders = (placeholdersAt.get(shape) ?? new Set()).add(pattern.placeholders[0] as string);
    placeholdersAt.set(shape, placeholders);
    const clash = clashOf([...placeholders].join());
    return clash ? warning("placeholder_overlap", path, `"${pattern.entry}" ${clash}`, "Rename one of them") : [];
  });
}

export function overlapWarnings(authority: Authority): LintWarning[] {
  return [...sharedLabels(authority), ...sameNames(authority)];
}

import { listOf, shorten } from "../base/index.ts";
import { lowerAscii } from "./host.ts";
import { Search } from "./search.ts";
import { type Segments, valueAlphabetAt } from "./segments.ts";

const MAX_SHOWN = 5;
// Only this many patterns are examined for a message, so that a refusal does not get slower as the list grows.
const MAX_INSPECTED = 200;

export interface ShowablePattern {
  readonly entry: string;
  readonly placeholders: readonly string[];
  readonly segments?: Segments;
}

/** Returns the caller's values that are valid in this placeholder's position, or undefined if they are not known. */
export function usableValues(
  { segments }: ShowablePattern,
  index: number,
  placeholder: string,
  search: Search,
): ReadonlySet<string> | undefined {
  const places = segments?.parts.flatMap((part, place) => (part.includes(`{${index}}`) ? place : [])) ?? [];
  const rules = places.map((place) => ({
    isLabel: place < (segments as Segments).labelCount,
    alphabet: valueAlphabetAt(segments as Segments, place),
  }));
  const fits = (value: string): boolean =>
    !/[%*]/.test(value) && rules.every(({ isLabel, alphabet }) => alphabet.test(isLabel ? lowerAscii(value) : value));
  const form = `usable ${rules.map(({ alphabet }) => alphabet.source)}`;
  return search.valuesOf(placeholder, form, (value) => (fits(value) ? value : undefined))?.values;
}

function* filledIn(pattern: ShowablePattern, search: Search, chosen: readonly string[] = []): Generator<string> {
  const { entry, placeholders } = pattern;
  const placeholder = placeholders[chosen.length];
  if (placeholder === undefined) {
    yield entry.replace(/\{([^{}]*)\}/g, (_, name: string) => chosen[placeholders.indexOf(name)] as string);
    return;
  }
  for (const value of usableValues(pattern, chosen.length, placeholder, search) ?? [`{${placeholder}}`]) {
    yield* filledIn(pattern, search, [...chosen, shorten(value)]);
  }
}

/**
 * Lists the first few patterns as in "a, b or c", with the caller's values filled in. A pattern is left out if the
 * caller has no value for one of its placeholders.
 */
export function showPatterns(
  patterns: readonly ShowablePattern[],
  search: Search,
  maxShown: number = MAX_SHOWN,
): string {
  const shown = new Set<string>();
  for (const pattern of patterns.slice(0, MAX_INSPECTED)) {
    if (pattern.placeholders.some((name, index) => usableValues(pattern, index, name, search)?.size === 0)) continue;
    for (const text of filledIn(pattern, search)) {
      if (shown.add(text).size > maxShown) return `${[...shown].slice(0, maxShown).join(", ")} or others`;
    }
  }
  return listOf([...shown, ...(shown.size > 0 && patterns.length > MAX_INSPECTED ? ["others"] : [])], "or");
}

/** Returns a sentence on the first pattern whose `{user}` cannot hold this caller's name, or "" if there is none. */
export function explainUnusableUser(patterns: readonly ShowablePattern[], search: Search): string {
  const [user] = search.valuesOf("user", "as written", String)?.values ?? [];
  const pattern = patterns.slice(0, MAX_INSPECTED).find((each) => {
    const index = each.placeholders.indexOf("user");
    return index >= 0 && usableValues(each, index, "user", search)?.size === 0;
  });
  if (user === undefined || !pattern) return "";
  const index = pattern.placeholders.indexOf("user");
  const isRefused = (username: string): boolean =>
    usableValues(pattern, index, "user", new Search({ username, groups: [] }))?.size === 0;
  const character = [...shorten(user)].find(isRefused);
  const reason = character ? `, because {user} cannot hold "${character}" there` : "";
  return `. ${shorten(pattern.entry)} gives the user ${shorten(user)} no name${reason}`;
}

import { listOf } from "./printable.ts";

// These map other tools' terms to Kedge's. Edit distance alone could suggest a word with the opposite meaning.
const SYNONYMS: Readonly<Record<string, string>> = {
  allowlist: "whitelist",
  denylist: "blacklist",
  ecdsa: "ec",
  eddsa: "ed25519",
};
const CALLER_LIST_KEY = /^allow(?:ed)?_(?:groups|users)$/;

/** Computes the edit distance, in which swapping two adjacent letters counts as one edit. */
function editDistance(from: string, to: string): number {
  let twoAbove: number[] = [];
  let above = Array.from({ length: to.length + 1 }, (_, column) => column);
  for (let row = 0; row < from.length; row++) {
    const current = [row + 1];
    for (let column = 0; column < to.length; column++) {
      const isSwap = row > 0 && column > 0 && from[row] === to[column - 1] && from[row - 1] === to[column];
      const replace = (above[column] as number) + (from[row] === to[column] ? 0 : 1);
      const change = isSwap ? Math.min(replace, (twoAbove[column - 1] as number) + 1) : replace;
      current.push(Math.min(change, (above[column + 1] as number) + 1, (current[column] as number) + 1));
    }
    [twoAbove, above] = [above, current];
  }
  return above[to.length] as number;
}

function distancesFrom(typed: string, known: readonly string[]): number[] {
  return known.map((candidate) => editDistance(typed.slice(0, 64), candidate.toLowerCase()));
}

/** Returns the known word with the smallest edit distance, however large that distance is. */
export function nearest(word: string, known: readonly string[]): string | undefined {
  const distances = distancesFrom(word.toLowerCase(), known);
  return known[distances.indexOf(distances.reduce((least, distance) => Math.min(least, distance), Number.MAX_VALUE))];
}

/**
 * Returns the known word of which `word` is a typo or a prefix. Returns undefined if several words fit, or if none is
 * close, because a wrong suggestion is worse than no suggestion.
 */
export function correctTypo(word: string, known: readonly string[]): string | undefined {
  const typed = word
    .slice(0, 64)
    .toLowerCase()
    .replace(/[a-z]+/g, (part) => (Object.hasOwn(SYNONYMS, part) ? (SYNONYMS[part] as string) : part));
  const distances = distancesFrom(typed, known);
  const typoCounts = typed.length < 8 || /^(?:un|no|in|de)/.test(typed) ? [0, 1] : [0, 1, 2];
  const candidates = [
    ...typoCounts.map((count) => known.filter((_, index) => distances[index] === count)),
    known.filter((candidate) => typed.length > 3 && candidate.toLowerCase().startsWith(typed)),
  ].find(({ length }) => length > 0);
  return candidates?.length === 1 ? candidates[0] : undefined;
}

/** Returns a sentence that suggests the correct spelling, or lists the choices if no known word is close. */
export function spellingHint(word: string, known: readonly string[]): string {
  if (known.length === 0) return "There is none to choose from.";
  const meant = correctTypo(word, known);
  if (meant !== undefined) return `Did you mean "${meant}"?`;
  if (!CALLER_LIST_KEY.test(word)) return `Choose from ${listOf(known, "or", 20)}.`;
  return 'To limit who may ask, use the validator "allowed_callers", with "users" or "groups".';
}

import { listOf } from "./printable.ts";

// Other tools' words for what Kedge has. Spelling alone would lead from some of them to the opposite.
const SYNONYMS: Readonly<Record<string, string>> = {
  allowlist: "whitelist",
  denylist: "blacklist",
  ecdsa: "ec",
  eddsa: "ed25519",
};
const ELSEWHERE = /^allow(?:ed)?_(?:groups|users)$/;

/** Two letters that changed places are one slip. */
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

/** The nearest spelling, however far that is. */
export function nearest(word: string, known: readonly string[]): string | undefined {
  const distances = distancesFrom(word.toLowerCase(), known);
  return known[distances.indexOf(distances.reduce((least, distance) => Math.min(least, distance), Number.MAX_VALUE))];
}

/** The one spelling that the word can only be a slip for, or the start of. A word that is further off means something else. */
export function slipFor(word: string, known: readonly string[]): string | undefined {
  const typed = word
    .slice(0, 64)
    .toLowerCase()
    .replace(/[a-z]+/g, (part) => (Object.hasOwn(SYNONYMS, part) ? (SYNONYMS[part] as string) : part));
  const distances = distancesFrom(typed, known);
  const slips = typed.length < 8 || /^(?:un|no|in|de)/.test(typed) ? [0, 1] : [0, 1, 2];
  const candidates = [
    ...slips.map((count) => known.filter((_, index) => distances[index] === count)),
    known.filter((candidate) => typed.length > 3 && candidate.toLowerCase().startsWith(typed)),
  ].find(({ length }) => length > 0);
  return candidates?.length === 1 ? candidates[0] : undefined;
}

/** A sentence that offers the valid spelling, or the choices where none is near. */
export function spellingHint(word: string, known: readonly string[]): string {
  if (known.length === 0) return "There is none to choose from.";
  const meant = slipFor(word, known);
  if (meant !== undefined) return `Did you mean "${meant}"?`;
  if (!ELSEWHERE.test(word)) return `Choose from ${listOf(known, "or", 20)}.`;
  return 'To limit who may ask, use the validator "allowed_callers", with "users" or "groups".';
}

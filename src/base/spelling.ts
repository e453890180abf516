import { listOf } from "./printable.ts";

function editDistance(from: string, to: string): number {
  let above = Array.from({ length: to.length + 1 }, (_, column) => column);
  for (let row = 0; row < from.length; row++) {
    const current = [row + 1];
    for (let column = 0; column < to.length; column++) {
      const replace = (above[column] as number) + (from[row] === to[column] ? 0 : 1);
      current.push(Math.min(replace, (above[column + 1] as number) + 1, (current[column] as number) + 1));
    }
    above = current;
  }
  return above[to.length] as number;
}

/** A sentence that offers the nearest valid spelling, or the choices where none is near. */
export function spellingHint(word: string, known: readonly string[]): string {
  if (known.length === 0) return "There is none to choose from.";
  const typed = word.slice(0, 64).toLowerCase();
  // The start of a name is as near as a name with two slips in it.
  const distances = known
    .map((candidate) => candidate.toLowerCase())
    .map((candidate) =>
      Math.min(
        editDistance(typed, candidate),
        typed.length > 3 && candidate.startsWith(typed) ? 2 : Number.POSITIVE_INFINITY,
      ),
    );
  const least = Math.min(...distances);
  return least <= Math.max(2, typed.length / 2)
    ? `Did you mean "${known[distances.indexOf(least)]}"?`
    : `Choose from ${listOf(known, "or", 20)}.`;
}

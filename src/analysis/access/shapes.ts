// Sets of names as text with wildcards in it. Their instances are the names at which a policy is tried.
//
// An instance whose wildcards are filled with a letter that a pattern lacks matches that pattern only if every name of
// the shape does. So one instance settles a whole shape, given one more for each character that wildcards differ on.

import type { Budget } from "../../base/index.ts";
import { lowerAscii } from "../../names/index.ts";

export interface Shape {
  /** A wildcard is a private-use character, whose low bits say which of `SPECIALS` it matches. */
  readonly text: string;
  readonly ignoresCase: boolean;
}

/** Every wildcard matches letters, digits and hyphens. The space stands for all other characters. */
const SPECIALS = "._*/+':@~,= ";
const FIRST_WILDCARD = 0xe000;
const WILDCARDS = /[\ue000-\uefff]/g;

/** The wildcard for text of this alphabet, and of the characters in `more`. */
export function wildcardFor(alphabet: RegExp, more = ""): string {
  const bits = [...SPECIALS].reduce(
    (all, special, bit) => (alphabet.test(special) || more.includes(special) ? all | (1 << bit) : all),
    0,
  );
  return String.fromCharCode(FIRST_WILDCARD + bits);
}

export const ANY_TEXT: string = wildcardFor(/^/);

/** Undefined for a character that is no wildcard. */
function bitsOf(character: string | undefined): number | undefined {
  const bits = (character?.charCodeAt(0) ?? 0) - FIRST_WILDCARD;
  return bits >= 0 && bits < 1 << SPECIALS.length ? bits : undefined;
}

function admits(bits: number, character: string): boolean {
  const bit = SPECIALS.includes(character) ? SPECIALS.indexOf(character) : SPECIALS.length - 1;
  return /[a-z0-9-]/i.test(character) || (bits & (1 << bit)) !== 0;
}

export function hasWildcard(text: string): boolean {
  return text.search(WILDCARDS) >= 0;
}

/** Shapes that together hold exactly the names that are in both. */
export function intersect(one: Shape, other: Shape, budget: Budget): Shape[] {
  if (other.text === ANY_TEXT) return [one];
  if (one.text === ANY_TEXT) return [other];
  const [left, right] = one.ignoresCase ? [other.text, one.text] : [one.text, other.text];
  const folds = one.ignoresCase || other.ignoresCase;
  const known = new Map<number, readonly string[]>();
  // From the end, where names differ soonest.
  const before = (leftEnd: number, rightEnd: number): readonly string[] => {
    const key = leftEnd * (right.length + 1) + rightEnd;
    const texts = known.get(key) ?? [...new Set(step(leftEnd, rightEnd))];
    known.set(key, texts);
    budget.spend(1 + texts.length);
    return texts;
  };
  const step = (leftEnd: number, rightEnd: number): readonly string[] => {
    const [a, b] = [left[leftEnd - 1], right[rightEnd - 1]];
    const [aBits, bBits] = [bitsOf(a), bitsOf(b)];
    const ending = (last: string, ...texts: (readonly string[])[]): string[] =>
      texts.flat().map((text) => (text.endsWith(last) && bitsOf(last) !== undefined ? text : text + last));
    if (aBits !== undefined && bBits !== undefined) {
      return ending(
        String.fromCharCode(FIRST_WILDCARD + (aBits & bBits)),
        before(leftEnd - 1, rightEnd),
        before(leftEnd, rightEnd - 1),
      );
    }
    if (aBits !== undefined)
      return [
        ...before(leftEnd - 1, rightEnd),
        ...(b && admits(aBits, b) ? ending(b, before(leftEnd, rightEnd - 1)) : []),
      ];
    if (bBits !== undefined)
      return [
        ...before(leftEnd, rightEnd - 1),
        ...(a && admits(bBits, a) ? ending(a, before(leftEnd - 1, rightEnd)) : []),
      ];
    if (a === undefined || b === undefined) return a === b ? [""] : [];
    return a === b || (folds && lowerAscii(a) === lowerAscii(b)) ? ending(a, before(leftEnd - 1, rightEnd - 1)) : [];
  };
  return before(left.length, right.length).map((text) => ({ text, ignoresCase: one.ignoresCase && other.ignoresCase }));
}

export interface Filling {
  /** What a wildcard is usually filled with. */
  readonly letter: string;
  /** More labels or path segments than any pattern has. */
  readonly depth: number;
  /** Further text to try in each wildcard. */
  readonly suspectText: readonly string[];
  /** Whether some pattern tells upper case from lower. */
  readonly mindsCase: boolean;
}

function fillingsOf(bits: number, { letter, depth, suspectText }: Filling): string[] {
  const specials = [...SPECIALS].filter((special) => admits(bits, special));
  const deep = specials
    .filter((special) => special === "." || special === "/")
    .flatMap((separator) => Array.from({ length: depth }, (_, more) => letter + (separator + letter).repeat(more + 2)));
  const stars = specials.includes("*")
    ? ["*", ...deep.filter((text) => text.includes(".")).map((text) => `*${text.slice(letter.length)}`), `*.${letter}`]
    : [];
  return [
    "",
    letter + letter,
    ...stars.filter((text) => text === "*"),
    ...specials.map((special) => letter + special + letter),
    ...deep,
    ...stars.filter(() => admits(bits, ".")),
    ...suspectText,
  ];
}

/** The plainest instance first. */
export function instancesOf({ text, ignoresCase }: Shape, filling: Filling): string[] {
  const { letter } = filling;
  const plain = (part: string): string => part.replace(WILDCARDS, letter);
  const names = new Set([plain(text)]);
  const places = [...text.matchAll(WILDCARDS)];
  for (const { 0: wildcard, index } of places) {
    for (const filler of fillingsOf(bitsOf(wildcard) as number, filling)) {
      names.add(plain(text.slice(0, index)) + filler + plain(text.slice(index + 1)));
      if (places.length > 1) names.add(plain(text.replaceAll(wildcard, () => filler)));
    }
  }
  if (ignoresCase && filling.mindsCase) names.add(plain(text).toUpperCase());
  names.delete("");
  // A label is never empty, though a wildcard within one may be.
  return [...names].filter((name) => !ignoresCase || !/^\.|\.\./.test(name));
}

/** Whether a wildcard in it can match a dot. */
export function spansLabels(text: string): boolean {
  return (text.match(WILDCARDS) ?? []).some((wildcard) => admits(bitsOf(wildcard) as number, "."));
}

// Runs `label_re` in polynomial time. A native regular expression such as (a+)+b would take years on one label.
// Each piece maps a position in the label to the set of positions where it can end, and is asked once for each.
import { messageOf } from "../base/index.ts";
import { PatternError } from "./pattern-error.ts";

type Piece = (label: string, start: number) => readonly number[];

const TOKEN =
  /\[(?:\\.|[^\\\]])*\]|\\(?:x[0-9a-f]{2}|u[0-9a-f]{4}|.)|\((?:\?(?:<?[=!]|:|<\w+>))?|(?:[*+?]|\{\d+(?:,\d*)?\})\??|./gis;
const QUANTIFIER = /^(?:([*+?])|\{(\d+)(,?)(\d*)\})/;

function remembered(piece: Piece): Piece {
  let current: string | undefined;
  let ends: (readonly number[])[] = [];
  return (label, start) => {
    if (label !== current) [current, ends] = [label, []];
    ends[start] ??= piece(label, start);
    return ends[start];
  };
}

function advance(piece: Piece, label: string, starts: readonly number[]): number[] {
  return [...new Set(starts.flatMap((start) => piece(label, start)))];
}

/** One character, class or anchor, which the native engine matches without backtracking. */
function atom(token: string): Piece {
  // Python reads \A and \Z as anchors and JavaScript as letters. Back-references have no polynomial matching.
  if (/^\\(?![bBdDsSwWtnr]|[xu].)[A-Za-z0-9]/.test(token))
    throw new PatternError(`uses ${token}, which is not supported`);
  const native = new RegExp(token, "iy");
  return (label, start) => {
    native.lastIndex = start;
    return native.test(label) ? [native.lastIndex] : [];
  };
}

function lookaround(opening: string, inner: Piece): Piece {
  return (label, start) => {
    const found = opening.includes("<")
      ? Array.from({ length: start + 1 }).some((_, from) => inner(label, from).includes(start))
      : inner(label, start).length > 0;
    return found === opening.endsWith("=") ? [start] : [];
  };
}

function repeated(piece: Piece, [, symbol, from, comma, to]: RegExpExecArray): Piece {
  const least = symbol ? Number(symbol === "+") : Number(from);
  const most = symbol === "?" ? 1 : symbol || (comma && !to) ? Number.POSITIVE_INFINITY : Number(to || from);
  return (label, start) => {
    let frontier = [start];
    // More repeats than the label has characters can only add empty ones.
    for (let count = 0; count < Math.min(least, label.length + 1); count++) frontier = advance(piece, label, frontier);
    const ends = new Set(frontier);
    for (let count = least; count < most && frontier.length > 0; count++) {
      frontier = advance(piece, label, frontier).filter((end) => !ends.has(end));
      for (const end of frontier) ends.add(end);
    }
    return [...ends];
  };
}

/** Takes tokens up to the bracket that closes the group, or the end. */
function group(tokens: string[]): Piece {
  let pieces: Piece[] = [];
  const branches = [pieces];
  for (let token = tokens.shift(); token !== undefined && token !== ")"; token = tokens.shift()) {
    const quantifier = QUANTIFIER.exec(token);
    if (token === "|") {
      pieces = [];
      branches.push(pieces);
    } else if (quantifier) {
      const piece = pieces.pop();
      if (!piece) throw new PatternError("uses a kind of group that is not supported");
      pieces.push(remembered(repeated(piece, quantifier)));
    } else if (token.startsWith("(")) {
      pieces.push(/[=!]$/.test(token) ? remembered(lookaround(token, group(tokens))) : group(tokens));
    } else pieces.push(atom(token));
  }
  return remembered((label, start) => [
    ...new Set(branches.flatMap((branch) => branch.reduce((starts, piece) => advance(piece, label, starts), [start]))),
  ]);
}

/** A test of whether a regular expression matches a whole label, ignoring case. */
export function compileLabelPattern(source: string): (label: string) => boolean {
  try {
    new RegExp(source);
  } catch (error) {
    throw new PatternError(`is not a regular expression: ${messageOf(error).split(": ").at(-1)}`);
  }
  const whole = group(source.match(TOKEN) ?? []);
  return (label) => whole(label, 0).includes(label.length);
}

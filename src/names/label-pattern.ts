// Runs `label_re` without backtracking. A native regular expression such as (a+)+b would take years on one label.
// Each piece maps a set of positions in the label, as the bits of a number, to the set of those where it can end.
import { type Budget, messageOf } from "../base/index.ts";
import { PatternError } from "./pattern-error.ts";

interface Run {
  readonly label: string;
  readonly budget: Budget;
  /** The positions at which each test holds, once worked out. */
  readonly masks: Map<Test, bigint>;
}

type Test = (run: Run, at: number) => boolean;

interface Piece {
  (run: Run, starts: bigint): bigint;
  /** Set where it takes exactly one character. */
  readonly character?: Test;
}

export type LabelPattern = (label: string, budget: Budget) => boolean;

// The work of one piece, beside one step of the name matcher.
const PIECE_STEPS = 2;

const TOKEN =
  /\[(?:\\.|[^\\\]])*\]|\\(?:x[0-9a-f]{2}|u[0-9a-f]{4}|.)|\((?:\?(?:<?[=!]|:|<\w+>))?|(?:[*+?]|\{\d+(?:,\d*)?\})\??|./gis;
const QUANTIFIER = /^(?:([*+?])|\{(\d+)(,?)(\d*)\})/;

function maskOf(test: Test, run: Run): bigint {
  let mask = run.masks.get(test);
  if (mask === undefined) {
    run.budget.spend(1 + (run.label.length >> 2));
    let digits = "0b";
    for (let at = run.label.length; at >= 0; at--) digits += test(run, at) ? "1" : "0";
    mask = BigInt(digits);
    run.masks.set(test, mask);
  }
  return mask;
}

function assertion(test: Test): Piece {
  return (run, starts) => starts & maskOf(test, run);
}

/** One character, class or anchor, which the native engine matches without backtracking. */
function atom(token: string): Piece {
  // Python reads \A and \Z as anchors and JavaScript as letters. Back-references have no polynomial matching.
  if (/^\\(?![bBdDsSwWtnr]|[xu].)[A-Za-z0-9]/.test(token))
    throw new PatternError(`uses ${token}, which is not supported`);
  const native = new RegExp(token, "iy");
  const character: Test = ({ label }, at) => {
    native.lastIndex = at;
    return native.test(label);
  };
  if (/^(?:[$^]|\\b)$/i.test(token)) return assertion(character);
  return Object.assign((run: Run, starts: bigint) => (starts & maskOf(character, run)) << 1n, { character });
}

function lookaround(opening: string, inner: Piece): Piece {
  const holdsIfFound = opening.endsWith("=");
  if (!opening.includes("<")) return assertion((run, at) => (inner(run, 1n << BigInt(at)) !== 0n) === holdsIfFound);
  return (run, starts) => {
    const ends = inner(run, (2n << BigInt(run.label.length)) - 1n);
    return starts & (holdsIfFound ? ends : ~ends);
  };
}

function repeated(piece: Piece, [, symbol, from, comma, to]: RegExpExecArray): Piece {
  const least = symbol ? Number(symbol === "+") : Number(from);
  const most = symbol === "?" ? 1 : symbol || (comma && !to) ? Number.POSITIVE_INFINITY : Number(to || from);
  return (run, starts) => {
    const { length } = run.label;
    let frontier = starts;
    // More repeats than the label has characters can only add empty ones.
    for (let count = 0; count < Math.min(least, length + 1) && frontier !== 0n; count++) {
      run.budget.spend(PIECE_STEPS);
      frontier = piece(run, frontier);
    }
    if (piece.character && most >= length) {
      // Adding carries each start through the run of matching characters that it is in.
      const mask = maskOf(piece.character, run);
      return frontier | (((frontier & mask) + mask) ^ mask);
    }
    let ends = frontier;
    for (let count = least; count < most && frontier !== 0n; count++) {
      run.budget.spend(PIECE_STEPS);
      frontier = piece(run, frontier) & ~ends;
      ends |= frontier;
    }
    return ends;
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
      pieces.push(repeated(piece, quantifier));
    } else if (token.startsWith("(")) {
      pieces.push(/[=!]$/.test(token) ? lookaround(token, group(tokens)) : group(tokens));
    } else pieces.push(atom(token));
  }
  return (run, starts) => {
    let ends = 0n;
    for (const branch of branches) {
      let reached = starts;
      for (let index = 0; index < branch.length && reached !== 0n; index++) {
        run.budget.spend(PIECE_STEPS);
        reached = (branch[index] as Piece)(run, reached);
      }
      ends |= reached;
    }
    return ends;
  };
}

/** A test of whether a regular expression matches a whole label, ignoring case. */
export function compileLabelPattern(source: string): LabelPattern {
  try {
    new RegExp(source);
  } catch (error) {
    throw new PatternError(`is not a regular expression: ${messageOf(error).split(": ").at(-1)}`);
  }
  const whole = group(source.match(TOKEN) ?? []);
  return (label, budget) => whole({ label, budget, masks: new Map() }, 1n) >> BigInt(label.length) !== 0n;
}

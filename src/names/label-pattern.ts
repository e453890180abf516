// Runs `label_re` without backtracking, because a native regular expression such as (a+)+b could take years on one
// label. Each part of the expression is compiled to a matcher, which maps the set of positions where the part may start
// to the set of positions where it can end. A set of positions is held as the bits of a bigint.
import { type Budget, messageOf } from "../base/index.ts";
import { PatternError } from "./pattern-error.ts";

interface MatchState {
  readonly label: string;
  readonly budget: Budget;
  /** A cache of the positions at which each test holds. */
  readonly masks: Map<PositionTest, bigint>;
}

type PositionTest = (state: MatchState, at: number) => boolean;

interface Matcher {
  (state: MatchState, starts: bigint): bigint;
  /** This is set if the matcher consumes exactly one character. */
  readonly character?: PositionTest;
}

export type LabelPattern = (label: string, budget: Budget) => boolean;

// Running one matcher costs about as much as this many steps of matching a name pattern.
const MATCHER_STEPS = 2;

const TOKEN =
  /\[(?:\\.|[^\\\]])*\]|\\(?:x[0-9a-f]{2}|u[0-9a-f]{4}|.)|\((?:\?(?:<?[=!]|:|<\w+>))?|(?:[*+?]|\{\d+(?:,\d*)?\})\??|./gis;
const QUANTIFIER = /^(?:([*+?])|\{(\d+)(,?)(\d*)\})/;

function maskOf(test: PositionTest, state: MatchState): bigint {
  let mask = state.masks.get(test);
  if (mask === undefined) {
    state.budget.spend(1 + (state.label.length >> 2));
    let digits = "0b";
    for (let at = state.label.length; at >= 0; at--) digits += test(state, at) ? "1" : "0";
    mask = BigInt(digits);
    state.masks.set(test, mask);
  }
  return mask;
}

function assertion(test: PositionTest): Matcher {
  return (state, starts) => starts & maskOf(test, state);
}

/** Compiles one character, class or anchor, which the native engine matches without backtracking. */
function atom(token: string): Matcher {
  // Unknown escapes are refused. Python reads \A and \Z as anchors while JavaScript reads them as letters, and
  // back-references cannot be matched in polynomial time.
  if (/^\\(?![bBdDsSwWtnr]|[xu].)[A-Za-z0-9]/.test(token))
    throw new PatternError(`uses ${token}, which is not supported`);
  const native = new RegExp(token, "iy");
  const character: PositionTest = ({ label }, at) => {
    native.lastIndex = at;
    return native.test(label);
  };
  if (/^(?:[$^]|\\b)$/i.test(token)) return assertion(character);
  return Object.assign((state: MatchState, starts: bigint) => (starts & maskOf(character, state)) << 1n, { character });
}

function lookaround(opening: string, inner: Matcher): Matcher {
  const holdsIfFound = opening.endsWith("=");
  if (!opening.includes("<")) return assertion((state, at) => (inner(state, 1n << BigInt(at)) !== 0n) === holdsIfFound);
  return (state, starts) => {
    const ends = inner(state, (2n << BigInt(state.label.length)) - 1n);
    return starts & (holdsIfFound ? ends : ~ends);
  };
}

function repeated(matcher: Matcher, [, symbol, from, comma, to]: RegExpExecArray): Matcher {
  const min = symbol ? Number(symbol === "+") : Number(from);
  const max = symbol === "?" ? 1 : symbol || (comma && !to) ? Number.POSITIVE_INFINITY : Number(to || from);
  return (state, starts) => {
    const { length } = state.label;
    let frontier = starts;
    // Any repetitions beyond the label's length must match the empty string, so they are skipped.
    for (let count = 0; count < Math.min(min, length + 1) && frontier !== 0n; count++) {
      state.budget.spend(MATCHER_STEPS);
      frontier = matcher(state, frontier);
    }
    if (matcher.character && max >= length) {
      // In the addition, the carry moves each start position through the run of matching characters that follows it.
      const mask = maskOf(matcher.character, state);
      return frontier | (((frontier & mask) + mask) ^ mask);
    }
    let ends = frontier;
    for (let count = min; count < max && frontier !== 0n; count++) {
      state.budget.spend(MATCHER_STEPS);
      frontier = matcher(state, frontier) & ~ends;
      ends |= frontier;
    }
    return ends;
  };
}

/** Compiles the tokens up to the parenthesis that closes the group, or up to the end of the expression. */
function group(tokens: string[]): Matcher {
  let matchers: Matcher[] = [];
  const branches = [matchers];
  for (let token = tokens.shift(); token !== undefined && token !== ")"; token = tokens.shift()) {
    const quantifier = QUANTIFIER.exec(token);
    if (token === "|") {
      matchers = [];
      branches.push(matchers);
    } else if (quantifier) {
      const matcher = matchers.pop();
      if (!matcher) throw new PatternError("uses a kind of group that is not supported");
      matchers.push(repeated(matcher, quantifier));
    } else if (token.startsWith("(")) {
      matchers.push(/[=!]$/.test(token) ? lookaround(token, group(tokens)) : group(tokens));
    } else matchers.push(atom(token));
  }
  return (state, starts) => {
    let ends = 0n;
    for (const branch of branches) {
      let reached = starts;
      for (let index = 0; index < branch.length && reached !== 0n; index++) {
        state.budget.spend(MATCHER_STEPS);
        reached = (branch[index] as Matcher)(state, reached);
      }
      ends |= reached;
    }
    return ends;
  };
}

/** Compiles a regular expression into a test of whether it matches a whole label, ignoring case. */
export function compileLabelPattern(source: string): LabelPattern {
  try {
    new RegExp(source);
  } catch (error) {
    throw new PatternError(`is not a regular expression: ${messageOf(error).split(": ").at(-1)}`);
  }
  const whole = group(source.match(TOKEN) ?? []);
  return (label, budget) => whole({ label, budget, masks: new Map() }, 1n) >> BigInt(label.length) !== 0n;
}

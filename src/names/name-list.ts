import { NetworkList, parseAddress } from "./address.ts";
import { matchesPieces } from "./glob.ts";
import { looksNumeric, lowerAscii, normalizeHost } from "./host.ts";
import { ANY_DEPTH, type NamePattern } from "./name-pattern.ts";
import { PatternTree } from "./pattern-tree.ts";
import { bindings, type CallerValues, fill, literalPieces } from "./placeholders.ts";
import { emailSegments, hostSegments, type NameType, requestedLabels, type Segments, uriSegments } from "./segments.ts";

export type Slot = "cn" | "dns" | "ip" | "email" | "uri";

export interface Matches {
  /** The entries that allow the name. */
  readonly entries: string[];
  /** The entries that might, for a caller who is not known yet. */
  readonly undecided: string[];
}

type SegmentPattern = Extract<NamePattern, { kind: "segments" }>;

const LABEL = /^[a-z0-9-]*$/;
const LABEL_OR_STAR = /^[a-z0-9*-]*$/;
/** What `%` may stand for after the host: nothing that routes mail elsewhere, hides a slash or starts a query. */
const WILDCARD_TEXT: Readonly<Record<NameType, RegExp>> = {
  host: LABEL,
  email: /^[\w.+'=-]*$/,
  uri: /^[\w.~:@+=,-]*$/,
  urn: /^[\w.~@+=,-]*$/,
};

function matchesPart(pattern: string, part: string, wildcardText: RegExp): boolean {
  const percent = pattern.indexOf("%");
  if (percent < 0) return pattern === part;
  const tailStart = part.length - (pattern.length - percent - 1);
  return (
    part !== "" &&
    tailStart >= percent &&
    part.startsWith(pattern.slice(0, percent)) &&
    part.endsWith(pattern.slice(percent + 1)) &&
    wildcardText.test(part.slice(percent, tailStart))
  );
}

function segmentsOf(slot: Slot, text: string): Segments | undefined {
  const split = slot === "email" ? emailSegments : slot === "uri" ? uriSegments : hostSegments;
  return split(text, requestedLabels);
}

/** The `names` of `whitelist_names`. */
export class NameList {
  readonly #networks: NetworkList;
  readonly #trees = new Map<NameType, PatternTree<SegmentPattern>>();
  readonly #whole: readonly NamePattern[];
  readonly #words = new Map<string, string>();
  readonly #hostLabel: RegExp;

  constructor(patterns: readonly NamePattern[], allowWildcard: boolean) {
    this.#networks = new NetworkList(
      patterns.flatMap((pattern) => (pattern.kind === "network" ? pattern.network : [])),
    );
    this.#whole = patterns.filter(({ kind }) => kind === "whole");
    this.#hostLabel = allowWildcard ? LABEL_OR_STAR : LABEL;
    for (const pattern of patterns) {
      if (pattern.kind === "words") this.#words.set(lowerAscii(pattern.entry), pattern.entry);
      if (pattern.kind !== "segments") continue;
      const tree = this.#trees.get(pattern.segments.type) ?? new PatternTree();
      tree.add(pattern.segments, pattern);
      this.#trees.set(pattern.segments.type, tree);
    }
  }

  find(slot: Slot, text: string, caller: CallerValues | undefined): Matches {
    const address = slot === "ip" || slot === "cn" ? parseAddress(text) : undefined;
    if (address) return { entries: this.#networks.find(address), undecided: [] };
    const matches: Matches = { entries: [], undecided: [] };
    const name = segmentsOf(slot, text);
    if (name) {
      for (const pattern of this.#trees.get(name.type)?.candidates(name) ?? []) {
        const rows = bindings(pattern.placeholders, caller, text);
        if (rows?.some((values) => this.#fits(pattern.segments, name, values))) matches.entries.push(pattern.entry);
        if (!rows && this.#fits(pattern.segments, name, undefined)) matches.undecided.push(pattern.entry);
      }
    }
    const words = !name && slot === "cn" && this.#words.get(lowerAscii(text));
    if (words) matches.entries.push(words);
    if (this.#whole.length > 0) this.#findWhole(slot, text, name, caller, matches);
    return matches;
  }

  /** With no `values`, whether some caller's values could make it fit. */
  #fits(pattern: Segments, name: Segments, values: readonly string[] | undefined): boolean {
    const labelText = name.type === "host" ? this.#hostLabel : LABEL;
    const anyDepth = pattern.parts[pattern.labelCount - 1] === ANY_DEPTH;
    if (!anyDepth && pattern.labelCount !== name.labelCount) return false;
    return name.parts.every((part, index) => {
      const isLabel = index < name.labelCount;
      const position = isLabel ? Math.min(index, pattern.labelCount - 1) : index - name.labelCount + pattern.labelCount;
      const template = pattern.parts[position] as string;
      if (template === ANY_DEPTH) return labelText.test(part);
      if (!values && template.includes("{")) {
        const starIsPossible = template.includes("%") && labelText === LABEL_OR_STAR;
        return (starIsPossible || !/[%*]/.test(part)) && matchesPieces(literalPieces(template), part);
      }
      const filled = fill(template, values ?? []);
      return isLabel
        ? matchesPart(lowerAscii(filled), part, labelText)
        : matchesPart(filled, part, WILDCARD_TEXT[name.type]);
    });
  }

  /** An entry that is only a placeholder takes the type of its value. A CN may be any text that is not an address. */
  #findWhole(
    slot: Slot,
    text: string,
    name: Segments | undefined,
    caller: CallerValues | undefined,
    matches: Matches,
  ): void {
    const isPlainText = slot === "cn" && !looksNumeric(normalizeHost(text));
    if (/[%*]/.test(text) || !(name || isPlainText)) return;
    const isSame = (value = ""): boolean =>
      name ? segmentsOf(slot, value)?.parts.join("/") === name.parts.join("/") : value === text;
    for (const { entry, placeholders } of this.#whole) {
      const rows = bindings(placeholders, caller, text);
      if (!rows) matches.undecided.push(entry);
      else if (rows.some(([value]) => isSame(value))) matches.entries.push(entry);
    }
  }
}

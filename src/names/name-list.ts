import { NetworkList, parseAddress, parseLooseAddress } from "./address.ts";
import { lowerAscii, normalizeHost } from "./host.ts";
import type { NamePattern, NameSlot } from "./name-pattern.ts";
import { addPattern, PatternNode } from "./pattern-tree.ts";
import { findPatterns } from "./pattern-walk.ts";
import type { Search } from "./search.ts";
import {
  emailSegments,
  hostSegments,
  isSeparator,
  type NameType,
  requestedLabels,
  type Segments,
  textSegments,
  uriSegments,
  valueAlphabetAt,
} from "./segments.ts";

export interface Matches {
  /** The entries that allow the name. */
  readonly entries: string[];
  /** The entries that might allow the name, depending on a caller who is not known yet. */
  readonly undecided: string[];
}

/** Splits a requested name into segments. Returns undefined for a malformed name, which no pattern can match. */
export function segmentsOf(slot: NameSlot, text: string): Segments | undefined {
  // A UPN is signed as it is written, so its trailing dot cannot be ignored.
  if (slot === "upn") return text.endsWith(".") ? undefined : emailSegments(text, requestedLabels, "upn");
  const split = slot === "email" ? emailSegments : slot === "uri" ? uriSegments : hostSegments;
  return split(text, requestedLabels);
}

/**
 * Returns the canonical form in which a whole name is compared with a caller's value. Returns undefined if a
 * placeholder must never match this name, for example because the name holds a wildcard.
 */
function canonicalName(slot: NameSlot, text: string): string | undefined {
  if (/[%*]/.test(text)) return undefined;
  if (slot === "cn") return parseLooseAddress(normalizeHost(text)) ? undefined : text;
  const name = segmentsOf(slot, text);
  const isPlain = name?.parts.every(
    (part, index) => isSeparator(name, index) || valueAlphabetAt(name, index).test(part),
  );
  return isPlain ? name?.parts.join("/") : undefined;
}

/** The `names` parameter of `whitelist_names`, indexed for look-ups. */
export class NameList {
  readonly #networks: NetworkList;
  readonly #trees = new Map<NameType, PatternNode<string>>();
  readonly #whole: readonly NamePattern[];
  readonly #words = new Map<string, string>();
  readonly #allowsWildcard: boolean;

  constructor(patterns: readonly NamePattern[], allowWildcard: boolean) {
    this.#networks = new NetworkList(
      patterns.flatMap((pattern) => (pattern.kind === "network" ? pattern.network : [])),
    );
    this.#whole = patterns.filter(({ kind }) => kind === "whole");
    this.#allowsWildcard = allowWildcard;
    for (const pattern of patterns) {
      if (pattern.kind === "words") this.#words.set(lowerAscii(pattern.entry), pattern.entry);
      if (pattern.kind !== "segments") continue;
      const tree = this.#trees.get(pattern.segments.type) ?? new PatternNode();
      addPattern(tree, pattern, pattern.entry);
      this.#trees.set(pattern.segments.type, tree);
    }
  }

  find(slot: NameSlot, text: string, search: Search): Matches {
    const address = slot === "ip" || slot === "cn" ? parseAddress(text) : undefined;
    const found: Matches = { entries: address ? this.#networks.find(address) : [], undecided: [] };
    if (!address) this.#findIn(segmentsOf(slot, text), search, found);
    if (slot === "cn") {
      const words = this.#words.size > 0 && this.#words.get(lowerAscii(text));
      if (words) found.entries.push(words);
      this.#findIn(textSegments(text), search, found);
    }
    if (this.#whole.length > 0) this.#findWhole(slot, text, search, found);
    return found;
  }

  #findIn(name: Segments | undefined, search: Search, found: Matches): void {
    const tree = name && this.#trees.get(name.type);
    if (!tree) return;
    const { matches, undecided } = findPatterns(tree, name, search, this.#allowsWildcard);
    for (const entry of matches) found.entries.push(entry);
    for (const entry of undecided) found.undecided.push(entry);
  }

  /**
   * Matches the entries that are a placeholder alone, such as `{user}`. The value may be a name of any allowed type.
   */
  #findWhole(slot: NameSlot, text: string, search: Search, found: Matches): void {
    const canonical = canonicalName(slot, text);
    if (canonical === undefined) return;
    for (const { entry, placeholders, slots } of this.#whole) {
      if (!slots.includes(slot)) continue;
      search.spend(1);
      const known = search.valuesOf(placeholders[0] as string, slot, (value) => canonicalName(slot, value));
      if (!known) found.undecided.push(entry);
      else if (known.values.has(canonical)) found.entries.push(entry);
    }
  }
}

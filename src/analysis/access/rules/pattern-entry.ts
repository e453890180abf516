// The entries of `whitelist_names` and `subject`.

import { Budget } from "../../../base/index.ts";
import {
  fixedDomainOf,
  lowerAscii,
  NameList,
  type NamePattern,
  type NameSlot,
  type Network,
  parseAddress,
  Search,
  type Segments,
  segmentsOf,
} from "../../../names/index.ts";
import { anyCase, anyOf, Language, literal, NOTHING, shortestWord } from "../automata/index.ts";
import { prefixOf, rangeLanguage } from "./addresses.ts";
import { bindingsOf } from "./bindings.ts";
import type { NameEntry, ValuesOf } from "./name-rule.ts";
import { patternLanguage } from "./pattern-language.ts";
import { ANY, domainKey, IPV4, NUMERIC_HOST, type Place, URI_SCHEME } from "./places.ts";

type Of<Kind> = Extract<NamePattern, { kind: Kind }>;

export function networkEntry(network: Network): NameEntry {
  const key = prefixOf(network);
  const language = (): Language => rangeLanguage(key);
  return { text: network.entry, id: key, key, placeholders: [], atMost: language, atLeast: language };
}

function segmentsEntry(pattern: Of<"segments">, slot: NameSlot, allowsWildcard: boolean): NameEntry {
  const { entry, segments, placeholders } = pattern;
  const shape = segments.parts.join("\n");
  const longestLiteral = lowerAscii(segments.type === "text" ? shape : "")
    .split(/%|\{\d+\}/)
    .reduce((longest, piece) => (piece.length > longest.length ? piece : longest));
  const bound = (isUpperBound: boolean) => (values: ValuesOf) => {
    const filling = placeholders
      .map(values)
      .map(({ known, openClaim }) => (isUpperBound && openClaim ? undefined : known));
    return patternLanguage(segments, filling, { allowsWildcard, isUpperBound });
  };
  const matchesStar = allowsWildcard && segments.type === "host" && /%|\*\*/.test(shape);
  return {
    text: entry,
    id: `${segments.type} ${matchesStar} ${placeholders.join(" ")}\n${shape}`,
    key: domainKey(fixedDomainOf(segments).domain),
    placeholders,
    atMost: bound(true),
    atLeast: bound(false),
    mayHold: (word) => lowerAscii(word).includes(longestLiteral),
    bindings: (name) => bindingsOf(pattern, name, allowsWildcard),
    written: { pattern, slot, allowsWildcard },
  };
}

const LABELS = "[a-zA-Z0-9-]+(?:\\.[a-zA-Z0-9-]+)*\\.?";
const MAILBOX = Language.of(`[\\w.+'=-]+@${LABELS}`);
/** Every name that a placeholder can be by itself. */
const WHOLE_NAMES: Readonly<Partial<Record<NameSlot, Language>>> = {
  cn: Language.of("[^%*]+"),
  dns: Language.of(LABELS).without(NUMERIC_HOST),
  email: MAILBOX,
  upn: MAILBOX,
  uri: Language.of(
    `${anyCase("urn:")}[\\w.~@+=,:/-]*|${URI_SCHEME}://(?:${LABELS}|\\[[0-9a-fA-F:.]+\\])?(?::\\d{1,5})?(?:/[\\w.~:@+=,-]*)*`,
  ),
};

function wholeEntry(pattern: Of<"whole">, slot: NameSlot): NameEntry {
  const placeholder = pattern.placeholders[0] as string;
  const asUser = new NameList([{ ...pattern, placeholders: ["user"] }], false);
  const isUsable = (username: string): boolean =>
    asUser.find(slot, username, new Search({ username, groups: [] })).entries.length > 0;
  const known = (values: ValuesOf, isUpperBound: boolean): Language => {
    const usable = values(placeholder).known.filter(isUsable);
    if (slot === "cn" || usable.length === 0) return Language.of(anyOf(usable.map(literal)));
    return usable
      .map((value) => patternLanguage(segmentsOf(slot, value) as Segments, [], { allowsWildcard: false, isUpperBound }))
      .reduce((all, language) => all.or(language));
  };
  return {
    text: pattern.entry,
    id: `whole ${slot} ${placeholder}`,
    key: "",
    placeholders: [placeholder],
    atMost: (values) => (values(placeholder).openClaim ? (WHOLE_NAMES[slot] as Language) : known(values, true)),
    atLeast: (values) => known(values, false),
    bindings: (value) => (isUsable(value) ? [[{ placeholder, value, ignoresCase: slot === "dns" }]] : []),
    written: { pattern, slot, allowsWildcard: false },
  };
}

const ADDRESS_SPELLINGS = [
  ["4", Language.of(IPV4)],
  ["m", Language.of("[0:]+:0*[fF]{4}:[0-9a-fA-F:.]+")],
  ["6", Language.of("[0-9a-fA-F]*(?::[0-9a-fA-F]*){2,}(?:\\.[\\d.]+)?")],
] as const;

/** A pattern of text, applied to a CN that is an address. It may match one spelling of an address and not another. */
function onAddresses(entry: NameEntry): NameEntry {
  const address = parseAddress(entry.text.replace(/^cn:/i, ""));
  const matchesAll = /^(?:cn:)?%+$/i.test(entry.text);
  const atMost = (values: ValuesOf): Language => {
    if (address) return rangeLanguage(prefixOf({ address, prefixLength: address.length * 8 }));
    const families = ADDRESS_SPELLINGS.filter(
      ([, spellings]) => shortestWord([entry.atMost(values), spellings], [], new Budget()) !== undefined,
    );
    return Language.of(`[${families.map(([family]) => family).join("")}][01]*`);
  };
  return { ...entry, atMost, atLeast: () => (matchesAll ? Language.of(ANY) : NOTHING), mayHold: () => true };
}

/** The entry that a pattern is in a place, if it can match there. `slot` is how the validator reads that place. */
export function patternEntries(
  pattern: NamePattern,
  place: Place,
  slot: NameSlot,
  allowsWildcard: boolean,
): NameEntry[] {
  const isAddress = place === "ip" || place === "cn-address";
  if (!pattern.slots.includes(slot)) return [];
  if (pattern.kind === "network") return isAddress ? [networkEntry(pattern.network)] : [];
  if (pattern.kind === "whole") return isAddress ? [] : [wholeEntry(pattern, slot)];
  if (pattern.kind === "words") {
    const [text, id] = [pattern.entry, `words ${lowerAscii(pattern.entry)}`];
    const language = (): Language => Language.of(anyCase(text));
    const mayHold = (word: string): boolean => word.length === text.length;
    return place === "cn-text"
      ? [{ text, id, key: "", placeholders: [], atMost: language, atLeast: language, mayHold }]
      : [];
  }
  if (pattern.segments.type === "host" && (isAddress || place === "cn-text")) return [];
  const entry = segmentsEntry(pattern, slot, allowsWildcard);
  return [isAddress ? onAddresses(entry) : entry];
}

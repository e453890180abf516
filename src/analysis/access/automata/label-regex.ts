// The language of a `label_re`. Anchors and lookarounds become intersections, since an automaton has neither.

import type { Assertion, Element, NoParent } from "refa";
import { LimitError } from "../../../base/index.ts";
import { EVERYTHING, Language, NOTHING, parseRegex } from "./language.ts";

type Elements = readonly NoParent<Element>[];

const END = Language.of("");

function hasAssertion(element: NoParent<Element>): boolean {
  if (element.type === "CharacterClass") return false;
  if (element.type === "Assertion" || element.type === "Unknown") return true;
  return element.alternatives.some(({ elements }) => elements.some(hasAssertion));
}

function plain(elements: Elements): Language {
  if (elements.some(hasAssertion)) throw new LimitError("label_re has a lookaround or \\b that is not compared");
  return Language.ofParsed([{ type: "Concatenation", elements: [...elements] }]);
}

function union(languages: readonly Language[]): Language {
  return languages.length > 0 ? languages.reduce((all, language) => all.or(language)) : NOTHING;
}

function asserting({ negate }: NoParent<Assertion>, found: Language, language: Language): Language {
  return negate ? language.without(found) : language.and(found);
}

/** The text that matches the elements and then `rest`. `isAtStart` says that no text comes before the elements. */
function matching(elements: Elements, rest: Language, isAtStart: boolean): Language {
  const [first, ...others] = elements;
  const plainCount = elements.findIndex(hasAssertion);
  if (!first) return rest;
  if (plainCount < 0) return plain(elements).followedBy(rest);
  if (plainCount > 0)
    return plain(elements.slice(0, plainCount)).followedBy(matching(elements.slice(plainCount), rest, false));
  if (first.type === "Alternation")
    return union(first.alternatives.map((each) => matching([...each.elements, ...others], rest, isAtStart)));
  if (first.type !== "Assertion" || (first.kind === "behind" && !isAtStart)) return plain(elements);
  const found =
    first.kind === "ahead"
      ? union(first.alternatives.map((each) => matching(each.elements, EVERYTHING, isAtStart)))
      : first.alternatives.some((each) => plain(each.elements).has(""))
        ? EVERYTHING
        : NOTHING;
  return asserting(first, found, matching(others, rest, isAtStart));
}

/** A lookbehind at the very end, as in `[a-z-]+(?<!-)`, is a condition on how the whole label ends. */
function wholeLabel(elements: Elements): Language {
  const tail = elements.findLastIndex(({ type }) => type !== "Assertion") + 1;
  const index = elements.findLastIndex((element) => element.type === "Assertion" && element.kind === "behind");
  if (index < tail || tail === 0) return matching(elements, END, true);
  const lookbehind = elements[index] as NoParent<Assertion>;
  const found = EVERYTHING.followedBy(union(lookbehind.alternatives.map((each) => plain(each.elements))));
  return asserting(lookbehind, found, wholeLabel(elements.toSpliced(index, 1)));
}

// Each choice around an assertion doubles the work, so their number is bounded.
const MAX_ASSERTIONS = 8;

/** The labels that match as a whole, in any case. Throws a LimitError if that cannot be worked out exactly. */
export function labelLanguage(source: string): Language {
  if ((source.match(/\(\?<?[=!]|(?<!\[)\^|\$|\\b/gi) ?? []).length > MAX_ASSERTIONS)
    throw new LimitError("label_re has too many anchors and lookarounds");
  return union(parseRegex(source, "i").map(({ elements }) => wholeLabel(elements)));
}

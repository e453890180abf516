// The rule of `standards_compliance`. Only its test of a label has a parameter, so only that must be known exactly.
// Every other test is the same in any two policies that have the validator.

import { LimitError } from "../../../base/index.ts";
import type { CompiledPolicy } from "../../../policy/index.ts";
import { anyCase, EVERYTHING, Language, labelLanguage, NOTHING } from "../automata/index.ts";
import { fixedEntry, type NameEntry, NameRule } from "./name-rule.ts";
import { ANY, holdsAddresses, NUMERIC_HOST, type Place, URI_SCHEME } from "./places.ts";

export const REFUSED_BY_STANDARDS = "CSRs that standards_compliance refuses";
const RFC_1123_LABEL = "[a-z0-9](?:[a-z0-9-]*[a-z0-9])?";

/** The names in a place whose host, as the validator finds it, is in a language. */
function withHost(place: Place, host: Language): Language {
  if (place === "dns") return host;
  if (place === "cn-host") return host.and(Language.of(`${ANY}(?:\\.[^]|\\*)${ANY}`));
  if (place === "email") return Language.of(`${ANY}@`).followedBy(host.and(Language.of("[^@]*")));
  return Language.of(`${URI_SCHEME}://(?:[^/?#@[\\]]*@)?`)
    .followedBy(host.and(Language.of("[^/?#:@[\\]]*")))
    .followedBy(Language.of(`(?::\\d*)?(?:[/?#]${ANY})?`));
}

function withLabel(place: Place, label: Language): Language {
  const host = Language.of(`(?:${ANY}\\.)?`)
    .followedBy(label)
    .followedBy(Language.of(`(?:\\.${ANY})?`));
  return withHost(place, host.without(NUMERIC_HOST));
}

const failedLabels = new Map<string, Language | LimitError>();
const MAX_REMEMBERED = 100;

/** The labels that fail a `label_re`, or why they are not known. */
function labelsFailing(source: string): Language | LimitError {
  if (failedLabels.size > MAX_REMEMBERED) failedLabels.clear();
  try {
    if (!failedLabels.has(source)) failedLabels.set(source, Language.of("[^.*]+").without(labelLanguage(source)));
  } catch (error) {
    if (!(error instanceof LimitError)) throw error;
    failedLabels.set(source, error);
  }
  return failedLabels.get(source) as Language | LimitError;
}

function labelEntry(source: string, place: Place): NameEntry {
  const atMost = (): Language => {
    const labels = labelsFailing(source);
    if (labels instanceof LimitError) throw labels;
    return withLabel(place, labels);
  };
  // A label_re that is too complex must not stand in the way of comparing everything else.
  const atLeast = (): Language => {
    try {
      return atMost().table && atMost();
    } catch (error) {
      if (error instanceof LimitError) return NOTHING;
      throw error;
    }
  };
  const denied = `host names with a label that ${source === RFC_1123_LABEL ? "RFC 1123 forbids" : `does not match ${source}`}`;
  return { ...fixedEntry(`label ${place} ${source}`, NOTHING), atMost, atLeast, denied };
}

function notMatching(source: string): Language {
  return Language.of(source).complement();
}

const PRINTABLE = "[A-Za-z0-9 '()+,./:=?-]+";
const ATOM = "[\\w!#$%&'*+/=?^`{|}~-]+";
const QUOTED = '"(?:[ !#-[\\]-~]|\\\\[ -~])+"';
const LABELS = "[^.*]+(?:\\.[^.*]+)*";
const ONE_ODD_LABEL = Language.of(`(?:${anyCase("xn--")}[^.]*|[^.]{64})\\.?`);
const MALFORMED_WILDCARD = notMatching(`(?:\\*\\.)?${LABELS}\\.?`);

/** Some of the names that the validator refuses whatever `label_re` is. The real validator finds the rest. */
function malformedNames(place: Place, isCa: boolean): Language[] {
  if (place === "dns") return [MALFORMED_WILDCARD, NUMERIC_HOST, Language.of(`(?:${ANY}\\.)?[^.]{64}${ANY}`)];
  if (place === "cn-host") return [MALFORMED_WILDCARD, Language.of("[^]{65,}")];
  if (place === "cn-text") return [Language.of("|[ -~]{65,}")];
  if (place === "email") return [notMatching(`(?:${ATOM}(?:\\.${ATOM})*|${QUOTED})@[^.*@]+(?:\\.[^.*@]+)*`)];
  if (place === "subject.C") return [notMatching("[A-Za-z]{2}")];
  if (place === "subject.serialNumber" || place === "subject.dnQualifier") return [notMatching(PRINTABLE)];
  if (place !== "uri") return [place.startsWith("subject.") ? Language.of("") : NOTHING];
  const spiffeId = `spiffe://[a-z0-9_-]+(?:\\.[a-z0-9_-]+)*${isCa ? "" : "(?:/[\\w.-]+)+"}`;
  return [
    notMatching(`${URI_SCHEME}:[\\w.~:/?#[\\]@!$&'()*+,;=%-]+`),
    Language.of(`${anyCase("spiffe:")}${ANY}`).without(Language.of(spiffeId)),
  ];
}

/** `isCopiedCn` is set where the names are CNs that a fixup copies to `place`. */
export function standardsRules(policy: CompiledPolicy, place: Place, isCopiedCn = false): NameRule[] {
  const step = policy.parts.steps.find(({ name }) => name === "standards_compliance");
  if (!step || holdsAddresses(place) || ["upn", "otherName", "registeredID"].includes(place)) return [];
  const { label_re = RFC_1123_LABEL } = step.written as { label_re?: string };
  // A SPIFFE ID must have a path or none according to this. A change of it is a widening by itself.
  const isCa = policy.parametersOf("ca_status")?.ca_requested ?? false;
  // A copy has only the faults of its CN, except that a CN of one label is not tested as a host name.
  const malformed = isCopiedCn ? [] : malformedNames(place, isCa);
  const entries = malformed.map((names, index) => ({
    ...fixedEntry(`malformed ${index}`, names, EVERYTHING),
    denied: REFUSED_BY_STANDARDS,
  }));
  if (isCopiedCn)
    entries.push({ ...fixedEntry("one malformed label", NOTHING, ONE_ODD_LABEL), denied: REFUSED_BY_STANDARDS });
  const hasHost = ["dns", "cn-host", "email", "uri"].includes(place);
  return [
    new NameRule("standards_compliance", "deny", [...(hasHost ? [labelEntry(label_re, place)] : []), ...entries]),
  ];
}

// The name constraints of the CA's chain, as src/issue/subtrees.ts applies them.

import { lowerAscii } from "../../../names/index.ts";
import type { CaConstraints } from "../../../validator-api/index.ts";
import { isConstrainedType, type Subtree } from "../../../x509/index.ts";
import { anyCase, anyOf, EVERYTHING, Language, literal, NOTHING } from "../automata/index.ts";
import { maskedLanguage } from "./addresses.ts";
import { coveringLabels } from "./blacklist-rules.ts";
import { fixedEntry, type NameEntry, NameRule, type RuleTerms } from "./name-rule.ts";
import { ANY, IPV4, isSan, type Place } from "./places.ts";

type Bounds = readonly [atLeast: Language, atMost?: Language];

/** A leading dot means only what is below. Without one it is the host itself, and with `below` what is under it too. */
function hostsIn(base: string, character: string, below: boolean): string {
  if (base.startsWith(".")) return `${character}+${anyCase(base)}`;
  if (!below) return anyCase(base);
  return base === "" ? `${character}*` : `(?:${character}*\\.)?${anyCase(base)}`;
}

function dnsNames(base: string, isExcluded: boolean): Bounds {
  if (base.endsWith(".")) return [NOTHING, isExcluded ? Language.of(`${ANY}\\*${ANY}`) : NOTHING];
  const within = Language.of(`${hostsIn(base, "[^]", true)}\\.?`);
  if (!isExcluded || base === "") return [within];
  const covering = (isUpperBound: boolean): Language => {
    const labels = base.split(".").map((label) => (label ? coveringLabels(label, "[^.]", isUpperBound) : "[^.]+"));
    return within.or(Language.of(`(?:${ANY}\\.)?${labels.join("\\.")}\\.?`));
  };
  return [covering(false), covering(true)];
}

function emails(base: string, isWide: boolean): Bounds {
  const at = base.lastIndexOf("@");
  if (at < 0) return [Language.of(`${ANY}@${hostsIn(base, "[^@]", isWide)}`)];
  const domain = `@${anyCase(base.slice(at + 1))}`;
  const plain = at === 0 ? ANY : literal(base.slice(0, at));
  return [
    Language.of(plain + domain),
    Language.of(anyOf([plain, ...(isWide ? [`${ANY}["\\\\]${ANY}`] : [])]) + domain),
  ];
}

function urisWithHost(host: string): Language {
  return Language.of(`[^:]*://(?:[^/?#]*@)?${host}(?::[^/?#@]*)?(?:[/?#]${ANY})?`);
}

function uris(base: string, isExcluded: boolean): Bounds {
  const usual = urisWithHost(hostsIn(base, "[^/?#:@]", isExcluded));
  const [beforeColon, beforeSlash] = [hostsIn(base, "[^:]", false), hostsIn(base, "[^:/]", false)];
  const asOpenssl = Language.of(`[^:]*://(?:${beforeColon}:${ANY}|${beforeSlash}(?:/[^:]*)?)`);
  if (/[/?#:@]/.test(base)) return [NOTHING, EVERYTHING];
  return [isExcluded ? usual.or(asOpenssl) : usual.and(asOpenssl)];
}

/** Clients take a dotted IPv4 address in a CN for a host name. Hardly any DNS constraint can hold one. */
function dottedAddresses(base: string): Bounds {
  const ipv4 = Language.of("4[01]*");
  return [base === "" ? ipv4 : NOTHING, /^$|\d$/.test(base) ? ipv4 : NOTHING];
}

const HOST_LIKE = Language.of("[\\w*](?:[\\w*-]*[\\w*])?(?:\\.[\\w*](?:[\\w*-]*[\\w*])?)+\\.?");
const DOMAIN = "[!-\\-/-~]+(?:\\.[!-\\-/-~]+)*";
const ATOM = "[\\w!#$%&'*+/=?^`{|}~-]+";
const MAILBOX = `(?:${ATOM}(?:\\.${ATOM})*|"(?:[ !#-[\\]-~]|\\\\[ -~])*")`;

/** How the constraints of one type bear on a place. */
interface Reading extends RuleTerms {
  readonly type: Subtree["type"];
  namesIn(base: string, isExcluded: boolean): Bounds;
  /** The only names of the place that the constraints apply to. */
  readonly only?: Language;
  /** The names that clients cannot compare, and so refuse under any constraint of the type. */
  readonly incomparable?: Language;
}

function readingOf(place: Place, isCopiedCn: boolean): Reading | undefined {
  const incomparable = Language.of("[^@]*");
  const commonName = { type: "dns", namesIn: dnsNames, only: HOST_LIKE, when: "no DNS SAN" } as const;
  const addresses = (base: string, isExcluded: boolean): Bounds => {
    const names = maskedLanguage(base, isExcluded || isCopiedCn);
    // The fixup copies an IPv4-mapped address as IPv4.
    return [isCopiedCn && base.includes(":") ? names.and(Language.of("6[01]*")) : names];
  };
  const readings: Partial<Record<Place, Reading>> = {
    dns: { type: "dns", namesIn: dnsNames },
    ip: { type: "ip", namesIn: addresses },
    email: { type: "email", namesIn: emails, incomparable },
    "subject.emailAddress": { type: "email", namesIn: (base) => emails(base, false), incomparable },
    uri: {
      type: "uri",
      namesIn: uris,
      incomparable: urisWithHost("[^/?#:@[][^/?#:@]*").without(urisWithHost(IPV4)).complement(),
    },
    "cn-host": commonName,
    "cn-text": commonName,
    "cn-address": { ...commonName, namesIn: dottedAddresses, only: Language.of("4[01]*") },
  };
  return readings[place];
}

function subtreeRules({ permitted = [], excluded = [] }: CaConstraints, reading: Reading): NameRule[] {
  const { type, only, incomparable, when } = reading;
  const entriesOf = (subtrees: readonly Subtree[], isExcluded: boolean): NameEntry[] =>
    subtrees
      .filter((subtree) => subtree.type === type)
      .map(({ value }) => {
        const base = type === "email" ? value : lowerAscii(value);
        const [atLeast, atMost = atLeast] = reading
          .namesIn(base, isExcluded)
          .map((each) => (only && each?.and(only)) ?? each);
        const entry = fixedEntry(`CA ${type} ${isExcluded} ${when} ${base}`, atLeast as Language, atMost);
        return {
          ...entry,
          text: `the CA's constraint ${value}`,
          denied: `names within ${value}, which the CA excluded`,
        };
      });
  const [allowed, denied] = [entriesOf(permitted, false), entriesOf(excluded, true)];
  if (incomparable && allowed.length + denied.length > 0)
    denied.push({
      ...fixedEntry("CA incomparable", incomparable),
      denied: "names that the CA's constraints cannot be applied to",
    });
  if (only && allowed.length > 0) allowed.push(fixedEntry("text that is not a host name", only.complement()));
  return [
    ...(allowed.length > 0 ? [new NameRule("issuable", "allow", allowed, { when })] : []),
    ...(denied.length > 0 ? [new NameRule("issuable", "deny", denied, { when })] : []),
  ];
}

/** The words of `subject.emailAddress` say nothing of its string type, which must be IA5String under any constraint. */
const NOT_IA5 = "an emailAddress in the subject that is not an IA5String";
const UTF8_MAILBOX = "a SmtpUTF8Mailbox SAN that the constraints on emails refuse";

function refusedInUtf8(denied: string, id = denied): NameEntry {
  return { ...fixedEntry(id, NOTHING, EVERYTHING), denied, isAboutUtf8: true };
}

/** What a CA with constraints refuses for its form alone. */
function malformedEntries({ permitted = [], excluded = [] }: CaConstraints, place: Place): NameEntry[] {
  const denied = "malformed names, which a CA with name constraints refuses";
  if (place === "subject.emailAddress") return [refusedInUtf8(NOT_IA5)];
  const onEmails = [permitted, excluded].map((subtrees) => subtrees.filter(({ type }) => type === "email"));
  // Two CAs are known to refuse the same mailboxes only if they have the same constraints on emails.
  if (place === "otherName" && onEmails.flat().length > 0)
    return [refusedInUtf8(UTF8_MAILBOX, `CA mailbox ${JSON.stringify(onEmails)}`)];
  if (place === "dns") return [{ ...fixedEntry("CA malformed", Language.of(`${DOMAIN}\\.?`).complement()), denied }];
  if (place !== "email") return [];
  const wellFormed = Language.of(`${MAILBOX}@`).followedBy(Language.of(DOMAIN).and(Language.of("[^@]*")));
  return [{ ...fixedEntry("CA malformed", wellFormed.complement()), denied }];
}

/** Constraints on directory names and other names are not read. They are known only to be the same, or not. */
function unreadEntries({ permitted = [], excluded = [] }: CaConstraints, place: Place): NameEntry[] {
  const ofOtherNames = place === "upn" || place === "otherName" || place === "registeredID";
  const bears = ({ type }: Subtree): boolean =>
    ofOtherNames ? !isConstrainedType(type) : type === "directoryName" && !isSan(place);
  const show = ({ type, value }: Subtree): string => `${type}:${value}`;
  const allowed = permitted.filter(bears).map(show).sort();
  const ids = [...(allowed.length > 0 ? [`permitted ${allowed}`] : []), ...excluded.filter(bears).map(show)];
  const denied = "names that the CA's constraints on directory names or other names refuse";
  return ids.map((id) => ({ ...fixedEntry(`CA ${id}`, NOTHING, EVERYTHING), denied }));
}

export function caRules(limits: readonly CaConstraints[], place: Place, isCopiedCn: boolean): NameRule[] {
  return limits
    .filter(({ permitted, excluded }) => permitted || excluded)
    .flatMap((each) => {
      const reading = readingOf(place, isCopiedCn);
      const others = new NameRule("issuable", "deny", [
        ...malformedEntries(each, place),
        ...unreadEntries(each, place),
      ]);
      return [...(reading ? subtreeRules(each, reading) : []), others];
    });
}

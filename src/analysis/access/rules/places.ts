// The places in a CSR that hold a name. The names of each place are the words of a language.

import { isHostName, normalizeHost, parseAddress } from "../../../names/index.ts";
import { Language } from "../automata/index.ts";
import { ADDRESS_WORDS, addressText } from "./addresses.ts";

/** `otherName` stands for every other SAN that holds text, and `registeredID` for every SAN that holds none. */
export const SAN_PLACES = ["dns", "ip", "email", "uri", "upn", "otherName", "registeredID"] as const;
/** A CN has three places, since validators and fixups read it as a host name or an address if it is one. */
export const CN_PLACES = ["cn-host", "cn-address", "cn-text"] as const;

export type SanPlace = (typeof SAN_PLACES)[number];
export type Place = SanPlace | (typeof CN_PLACES)[number] | `subject.${string}`;

export const ANY = "[^]*";
export const NUMBER = "(?:\\d+|0[xX][0-9a-fA-F]*)";
export const HOST_LABEL = "[\\w*-]+";
export const OCTET = "(?:25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)";
export const IPV4 = `(?:${OCTET}\\.){3}${OCTET}`;
export const URI_SCHEME = "[a-zA-Z][a-zA-Z0-9+.-]*";

/** Text whose last label is a number. No such text is a host name. */
export const NUMERIC_HOST: Language = Language.of(`(?:${ANY}\\.)?${NUMBER}\\.?`);
const HOST = Language.of(`${HOST_LABEL}(?:\\.${HOST_LABEL})*\\.?`).without(NUMERIC_HOST);
// `issuable` refuses control characters under any policy, and a dot after a DNS name, an email or a URI's host.
const TEXT = Language.of("[ -~\\xa0-\\uffff]*");
const DOT_AFTER_HOST = Language.of(`${URI_SCHEME}://[^/?#]*\\.(?::\\d*)?(?:[/?#]${ANY})?`);

const WORDS: Readonly<Partial<Record<Place, Language>>> = {
  dns: Language.of("[ -@\\[-~]*[ -\\-/-@\\[-~]"),
  ip: ADDRESS_WORDS,
  email: Language.of("[ -~]*[ -\\-/-~]"),
  uri: Language.of("[ -~]+").without(DOT_AFTER_HOST),
  // `blacklist_names` takes an otherName that starts with # for one that holds no text.
  otherName: TEXT.without(Language.of(`#${ANY}`)),
  registeredID: Language.of("2\\.999\\.1"),
  "cn-host": HOST,
  "cn-address": ADDRESS_WORDS,
  "cn-text": TEXT.without(HOST).without(Language.of(IPV4)),
};

/** Every word that a signed certificate can have in a place, and perhaps more. */
export function wordsIn(place: Place): Language {
  return WORDS[place] ?? TEXT;
}

export function isSan(place: Place): place is SanPlace {
  return (SAN_PLACES as readonly string[]).includes(place);
}

export function holdsAddresses(place: Place): boolean {
  return place === "ip" || place === "cn-address";
}

export function placesOfAttribute(type: string): readonly Place[] {
  return type === "CN" ? CN_PLACES : [`subject.${type}`];
}

/** The type of subject attribute that a place is. Undefined for a SAN. */
export function attributeOf(place: Place): string | undefined {
  return isSan(place) ? undefined : place.startsWith("cn-") ? "CN" : place.slice("subject.".length);
}

export function placeOfCommonName(text: string): Place {
  return parseAddress(text) ? "cn-address" : isHostName(normalizeHost(text)) ? "cn-host" : "cn-text";
}

/** The name that a word stands for. Only an address differs from its word. */
export function textOf(place: Place, word: string): string {
  return holdsAddresses(place) ? addressText(word) : word;
}

/** A host name's labels from right to left, so that the key of a domain is a prefix of the key of each name in it. */
export function domainKey(host: string): string {
  return host === "" ? "" : `${normalizeHost(host).split(".").reverse().join(".")}.`;
}

/** The key under which a list finds the entries that may hold a word. */
export function keyOfWord(place: Place, word: string): string {
  if (holdsAddresses(place)) return word.replace(/^m/, "4");
  if (place === "uri") return domainKey(/^[^:]*:\/\/([^/:]*)/.exec(word)?.[1] ?? "");
  return domainKey(word.slice(word.lastIndexOf("@") + 1));
}

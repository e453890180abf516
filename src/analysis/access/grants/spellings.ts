// The words, in each place of a CSR, that a client takes for one name.

import { normalizeHost, parseAddress } from "../../../names/index.ts";
import type { SampleName } from "../../advice/index.ts";
import { anyCase, Language, literal } from "../automata/index.ts";
import {
  EVERYWHERE,
  keyOfWord,
  type Place,
  placeOfCommonName,
  prefixOf,
  type Region,
  rangeLanguage,
  within,
} from "../rules/index.ts";

export interface Spelling {
  readonly place: Place;
  readonly region: Region;
}

function spelledAs(place: Place, word: string, source: string): Spelling {
  return { place, region: within(EVERYWHERE, Language.of(source), keyOfWord(place, word)) };
}

function addressSpellings(text: string, places: readonly Place[]): Spelling[] {
  const address = parseAddress(text) ?? [];
  const word = prefixOf({ address, prefixLength: address.length * 8 });
  return places.map((place) => ({ place, region: within(EVERYWHERE, rangeLanguage(word), word) }));
}

function hostSpellings(text: string): Spelling[] {
  const host = normalizeHost(text);
  return [spelledAs("dns", host, literal(host)), spelledAs(placeOfCommonName(host), host, `${anyCase(host)}\\.?`)];
}

function mailboxSpelling(place: Place, text: string): Spelling {
  const at = text.lastIndexOf("@") + 1;
  const domain = place === "upn" ? text.slice(at) : normalizeHost(text.slice(at));
  return spelledAs(place, text, literal(text.slice(0, at)) + anyCase(domain));
}

/** A host name or an address may be a SAN or the CN. The case of a host never matters, nor its final dot in a CN. */
export function spellingsOf({ type, value }: SampleName): Spelling[] {
  if (type === "dns") return hostSpellings(value);
  if (type === "ip") return addressSpellings(value, ["ip", "cn-address"]);
  if (type === "email" || type === "upn") return [mailboxSpelling(type, value)];
  if (type === "uri") {
    const [origin = ""] = /^[^:]*:(?:\/\/[^/?#@]*(?=[/?#]|$))?/.exec(value) ?? [];
    return [spelledAs(type, value, anyCase(origin) + literal(value.slice(origin.length)))];
  }
  const place = placeOfCommonName(value);
  return place === "cn-address" ? addressSpellings(value, [place]) : [spelledAs(place, value, literal(value))];
}

/** Other names that a client may accept in place of this one, each with a description. */
export function indirectSpellings({ type, value }: SampleName): [via: string, spellings: Spelling[]][] {
  if (type === "email") return [["the subject's emailAddress", [mailboxSpelling("subject.emailAddress", value)]]];
  const parent = type === "dns" ? /^[^.*]+(\..+)$/.exec(normalizeHost(value))?.[1] : undefined;
  return parent ? [[`the wildcard *${parent}`, hostSpellings(`*${parent}`)]] : [];
}

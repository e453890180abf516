// A name pattern as a regular language. This mirrors the matcher in src/names, and a property test holds the two together.

import { LimitError } from "../../../base/index.ts";
import {
  ANY_DEPTH,
  alphabetAt,
  isSeparator,
  lowerAscii,
  type Segments,
  valueAlphabetAt,
} from "../../../names/index.ts";
import { anyCase, anyOf, Language, literal } from "../automata/index.ts";
import { ANY, NUMBER, URI_SCHEME } from "./places.ts";

const MAX_COMBINATIONS = 200;

/** The values to put in each placeholder, in the pattern's order. Undefined stands for any value. */
export type Filling = readonly (readonly string[] | undefined)[];

export interface PatternReading {
  readonly allowsWildcard: boolean;
  /** An IP address in a URI has many spellings. The upper bound takes any text in brackets for one of them. */
  readonly isUpperBound: boolean;
  /** Characters that each stand for an unknown value. A placeholder may be filled with one, and `%` matches them all. */
  readonly symbols?: string;
}

/** The character class within an alphabet such as /^[a-z]*$/. */
function classOf(alphabet: RegExp): string {
  return /\[.*\]/.exec(alphabet.source)?.[0] ?? "[^]";
}

function partSource(segments: Segments, index: number, filling: Filling, reading: PatternReading): string {
  const { symbols = "" } = reading;
  const part = segments.parts[index] as string;
  const isLabel = index < segments.labelCount;
  const isText = segments.type === "text";
  const spell = isLabel ? anyCase : literal;
  const characters = (alphabet: RegExp): string[] => [classOf(alphabet), ...(isLabel ? ["[A-Z]"] : [])];
  const wildcard = anyOf([...characters(alphabetAt(segments, index, reading.allowsWildcard)), `[${literal(symbols)}]`]);
  if (part === ANY_DEPTH && !isText) return `${wildcard}+(?:${isLabel ? "\\." : "/"}${wildcard}+)*`;
  if (part === "%" && !isText) return `${wildcard}+`;
  const alphabet = valueAlphabetAt(segments, index);
  const fits = (value: string): boolean =>
    value !== "" && (symbols.includes(value) || alphabet.test(isLabel ? lowerAscii(value) : value));
  return part.replace(/%|\{(\d+)\}|[^%{]+/g, (token, slot?: string) => {
    if (token === "%") return `${wildcard}*`;
    if (slot === undefined) return spell(token);
    const values = filling[Number(slot)];
    return values ? anyOf(values.filter(fits).map(spell)) : `${anyOf(characters(alphabet))}+`;
  });
}

function originSource(origin: string, host: string, { isUpperBound }: PatternReading): string {
  const [, scheme = "", address, port = ""] = /^(.*?):\/\/(?:\[(.*)\])?(.*)$/.exec(origin) ?? [];
  const usual = address?.includes(":") ? `[${address}]` : address;
  const spellings = usual && anyOf([anyCase(usual), ...(isUpperBound ? ["\\[[0-9a-fA-F:.]+\\]"] : [])]);
  return `${anyCase(scheme)}://${spellings ?? host}${literal(port)}`;
}

function patternSource(segments: Segments, filling: Filling, reading: PatternReading): string {
  const { type, parts, labelCount } = segments;
  const sources = parts.map((part, index) =>
    isSeparator(segments, index) ? literal(part) : partSource(segments, index, filling, reading),
  );
  const labels = sources.slice(0, labelCount).reverse().join("\\.");
  const host = labelCount > 0 && type !== "upn" ? `${labels}\\.?` : labels;
  const rest = sources.slice(labelCount + 1);
  if (type === "host") return host;
  if (type === "email" || type === "upn") return `${rest[0]}@${host}`;
  if (type === "uri") return [originSource(parts[labelCount] as string, host, reading), ...rest].join("/");
  return (type === "urn" ? anyCase("urn:") : "") + sources.join("");
}

/** A placeholder that a pattern has twice takes the same value both times, so each of its values is tried alone. */
function separateRepeated({ parts }: Segments, filling: Filling): Filling[] {
  return filling.reduce<Filling[]>(
    (rows, values, slot) => {
      if (!values || parts.join().split(`{${slot}}`).length <= 2) return rows;
      if (rows.length * values.length > MAX_COMBINATIONS) throw new LimitError("a placeholder has too many values");
      return rows.flatMap((row) => values.map((value) => row.with(slot, [value])));
    },
    [filling],
  );
}

const NUMERIC_END = `${NUMBER}\\.?`;
const NUMERIC: Readonly<Record<string, Language>> = {
  host: Language.of(`(?:${ANY}\\.)?${NUMERIC_END}`),
  email: Language.of(`${ANY}[.@]${NUMERIC_END}`),
  upn: Language.of(`${ANY}[.@]${NUMERIC_END}`),
  uri: Language.of(`${URI_SCHEME}://(?:[^/:]*\\.)?${NUMERIC_END}(?:[:/]${ANY})?`),
};
const DOT_SEGMENT = Language.of(`${URI_SCHEME}://[^/]*(?:/${ANY})?/(?:\\.|%2[eE]){1,2}(?:[;?#/]${ANY})?`);

export function patternLanguage(segments: Segments, filling: Filling, reading: PatternReading): Language {
  const { type, parts, labelCount } = segments;
  const varies = (part: string): boolean => /[%{]|\*\*/.test(part);
  let language = Language.of(
    anyOf(separateRepeated(segments, filling).map((row) => patternSource(segments, row, reading))),
  );
  // No pattern matches a host that ends in a number, or a path with a . or .. segment.
  if (labelCount > 0 && varies(parts[0] as string)) language = language.without(NUMERIC[type] as Language);
  if (type === "uri" && parts.slice(labelCount + 1).some(varies)) language = language.without(DOT_SEGMENT);
  return language;
}

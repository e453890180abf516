// Turns a shortest word, such as a.a.example.com, into one that a reviewer would write, such as app.web.example.com.

import { Language } from "../automata/index.ts";
import { ANY, holdsAddresses, type Place } from "./places.ts";

const TIDY_TEXT = Language.of("[^ ](?:[^]*[^ :-])?").without(Language.of(`-${ANY}|${ANY}(?:-[.@/]|[.@/]-|\\*)${ANY}`));
// An address that ends in 1 is a host's, where one that ends in 0 looks like a range.
const TIDY_ADDRESS = Language.of("[46][01]*1");

const TIDY_URI = TIDY_TEXT.and(Language.of(`[a-z]+://[a-z0-9][a-z0-9.-]*(?:[:/]${ANY})?|urn:${ANY}`));

export function tidyWords(place: Place): Language {
  if (place === "uri") return TIDY_URI;
  return holdsAddresses(place) ? TIDY_ADDRESS : TIDY_TEXT;
}

const EMAIL = ["app@example.net"];
/** Names to try in a place where nearly anything is allowed. */
const USUAL_NAMES: Readonly<Partial<Record<Place, readonly string[]>>> = {
  dns: ["app.example.net", "app_1.example.net", "app.*.example.net"],
  "cn-host": ["app.example.net", "app_1.example.net"],
  "cn-text": ["Build Agent"],
  email: EMAIL,
  upn: EMAIL,
  otherName: EMAIL,
  "subject.emailAddress": EMAIL,
  "subject.C": ["DE", "US"],
  uri: ["https://app.example.net/"],
  // These are 192.0.2.1, from the range that is set aside for documentation.
  ip: ["411000000000000000000001000000001"],
  "cn-address": ["411000000000000000000001000000001"],
};
const FILLERS = ["app", "web", "team", "db"];
const VALID_A_LABEL = "xn--bcher-kva";

/** Replaces each run of one letter with a word, wherever the name still fits. */
function filled(word: string, fillers: readonly string[], fits: (name: string) => boolean): string {
  const pieces = word.split(/((?<![a-z])(?:a+|[a-z])(?![a-z]))/);
  let used = 0;
  for (let index = 1; index < pieces.length; index += 2) {
    const choices = fillers.map((_, offset) => fillers[(used + offset) % fillers.length] as string);
    const filler = choices.find((choice) => fits(pieces.with(index, choice).join("")));
    if (filler === undefined) continue;
    pieces[index] = filler;
    used++;
  }
  return pieces.join("");
}

export function readableForms(place: Place, word: string, fits: (name: string) => boolean): string[] {
  const usual = (USUAL_NAMES[place] ?? []).filter(fits);
  if (holdsAddresses(place)) return usual;
  const international = [word.replace(/xn--[a-z0-9]?(?![\w-])/g, VALID_A_LABEL)].filter(
    (name) => name !== word && fits(name),
  );
  // A placeholder that a pattern has twice needs the same word both times, which the last form has.
  return [...usual, ...international, filled(word, FILLERS, fits), filled(word, FILLERS.slice(0, 1), fits)];
}

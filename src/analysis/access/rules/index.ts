// What the built-in validators and the CA require of each name, as regular languages.
export { addressText, bitsOf, bytesOfWord, prefixOf, RangeSet, rangeLanguage } from "./addresses.ts";

export {
  ANY_CALLER,
  type Binding,
  type Circumstance,
  type NameEntry,
  NameRule,
  type PlaceholderValues,
  type ValuesOf,
} from "./name-rule.ts";
export {
  candidateNames,
  EVERYWHERE,
  entriesNear,
  hasNoName,
  type NameQuery,
  type Region,
  within,
} from "./name-search.ts";
export {
  attributeOf,
  CN_PLACES,
  holdsAddresses,
  isSan,
  keyOfWord,
  type Place,
  placeOfCommonName,
  placesOfAttribute,
  SAN_PLACES,
  textOf,
  wordsIn,
} from "./places.ts";
export { ADD_CN_FIXUP, COPY_CN_FIXUP, rulesIn } from "./policy-rules.ts";
export { REFUSED_BY_STANDARDS } from "./standards-rules.ts";
export { coversForAnyValues } from "./symbolic-cover.ts";

// Host names, addresses, emails and URIs, and the patterns that match them.
export {
  type Address,
  addressBytes,
  addressFromBytes,
  containsNetwork,
  formatAddress,
  isPrivateNetwork,
  maskAddress,
  type Network,
  NetworkList,
  parseAddress,
  parseLooseAddress,
  parseNetwork,
} from "./address.ts";
export { type Domain, DomainList, parseDomain } from "./domain-list.ts";
export { matchesPieces } from "./glob.ts";
export { isHostName, looksNumeric, lowerAscii, normalizeHost, toAsciiHost, withoutTrailingDot } from "./host.ts";
export { compileLabelPattern } from "./label-pattern.ts";
export { NameList, segmentsOf } from "./name-list.ts";
export { type NamePattern, type NameSlot, parseNamePattern, parseTextPattern } from "./name-pattern.ts";
export { PatternError } from "./pattern-error.ts";
export { addPattern, PatternNode } from "./pattern-tree.ts";
export { findPatterns } from "./pattern-walk.ts";
export { type CallerValues, claimsIn, claimValues, placeholderValues, readClaim } from "./placeholders.ts";
export { Search, type ValueSet } from "./search.ts";
export {
  ANY_DEPTH,
  alphabetAt,
  fixedDomainOf,
  isSeparator,
  joinSegments,
  type NameType,
  type Segments,
  textSegments,
  valueAlphabetAt,
} from "./segments.ts";
export { explainUnusableUser, showPatterns, usableValues } from "./shown-patterns.ts";

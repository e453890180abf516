// Host names, addresses, emails and URIs, and the patterns that match them.
export {
  type Address,
  addressFromBytes,
  containsNetwork,
  formatAddress,
  maskAddress,
  type Network,
  NetworkList,
  parseAddress,
  parseLooseAddress,
  parseNetwork,
} from "./address.ts";
export { type Domain, DomainList, parseDomain } from "./domain-list.ts";
export { matchesPieces } from "./glob.ts";
export { isHostName, looksNumeric, normalizeHost, toAsciiHost, withoutTrailingDot } from "./host.ts";
export { compileLabelPattern } from "./label-pattern.ts";
export { NameList, type Slot } from "./name-list.ts";
export { type NamePattern, parseNamePattern } from "./name-pattern.ts";
export { PatternError } from "./pattern-error.ts";
export {
  bindings,
  type CallerValues,
  claimsIn,
  claimValues,
  fill,
  literalPieces,
  parseTemplate,
  readClaim,
  type Template,
} from "./placeholders.ts";

// One authority as the analysis sees it: its callers, what its policy requires, and requests that it signs.
export {
  describeCaller,
  type Gate,
  type KnownCaller,
  ListedCaller,
  listedCallers,
  passing,
  surelyPasses,
  TokenCaller,
  tokenCallers,
} from "./callers.ts";
export { whyUnfinished } from "./failures.ts";
export { findWitness, type NameQuestion } from "./name-witness.ts";
export {
  extensionChoices,
  extKeyUsageChoices,
  keyChoices,
  keyUsageChoices,
  kindOfKey,
  MAIL_USAGES,
  unlistedOid,
} from "./option-choices.ts";
export { type AnalysisInput, budgetFor, type Fault, PolicyModel } from "./policy-model.ts";
export {
  type CsrOptions,
  csrOf,
  describeKey,
  describeSample,
  isValueOf,
  type Name,
  type Sample,
  showName,
} from "./sample.ts";
export { type Built, SampleBuilder, type Wish } from "./sample-builder.ts";
export { acceptedBy, acceptsClaims, blankToken, mayAlsoTrust } from "./tokens.ts";

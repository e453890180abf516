// The types and helpers with which validators are written.
export { ConfigError, type ConfigProblem, configError, formatPath, type Path, Problems } from "./config-error.ts";
export type { CaConstraints, Caller, Connection, Issuer } from "./context.ts";
export { aboutExtension, repeatedExtensions } from "./extension-findings.ts";
export { domains, entriesOf, namedOids, networks, oidReader } from "./parameters.ts";
export {
  cleanFindings,
  type Finding,
  failedFindings,
  failedValidators,
  placesOf,
  type Report,
  reportOf,
  resultOf,
  type ValidatorResult,
} from "./report.ts";
export { failureLines, formatReport, type Paint, type Tone } from "./report-text.ts";
export {
  aboutName,
  allNamesOf,
  alternativeNamesOf,
  commonNamesOf,
  findingsOf,
  type RequestedName,
  subjectEmailsOf,
  TYPE_NAMES,
} from "./requested-names.ts";
export {
  choice,
  defaulted,
  described,
  dictionary,
  either,
  flag,
  hours,
  list,
  oneOrMore,
  optional,
  parsed,
  read,
  type Schema,
  section,
  text,
  wholeNumber,
} from "./schema-parts.ts";
export {
  type AnyDefinition,
  defineValidator,
  isDefinition,
  isValidationError,
  type Need,
  type Outcome,
  type Schemas,
  ValidationError,
  type ValidatorInput,
  type ValuesOf,
} from "./validator.ts";

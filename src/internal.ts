// The engine's entry for the Worker, the page and the CLI: the npm package's exports, and what they need besides.
// The additions are not published, so they may change.

export { Coverage, type Gaps } from "./advice/coverage.ts";
export { exampleRequest } from "./advice/example.ts";
export { type Mended, mendRequest } from "./advice/mend.ts";
export { opensslCommand, shellQuote } from "./advice/openssl-command.ts";
export {
  KEY_KINDS,
  type KeyKind,
  type NameSpec,
  type RequestContents,
  type RequestSpec,
} from "./advice/request-spec.ts";
export { parseName, parseSubject, parseTyped, usualSubject } from "./advice/request-text.ts";
export { fromBase64, toBinary, toBytes, toHex, toPem } from "./bytes.ts";
export { isSecureUrl, type JwtMethod, type StaticMethod, type StaticUser } from "./config/authentication.ts";
export { configError, type Path, Problems } from "./config/config-error.ts";
export { readJson } from "./config/json.ts";
export { type Authority, type Config, type ConfigSource, loadConfig, readConfigFile } from "./config/load.ts";
export type { ConfigFile, SigningCa } from "./config/schema.ts";
export * as schemas from "./config/schema-parts.ts";
export type { Secret } from "./config/secret.ts";
export { encodeNames } from "./csr/alternative-names.ts";
export { AttributeOid, ExtensionOid, KEY_USAGES, nameOf, PurposeOid } from "./csr/oids.ts";
export { readRequest } from "./csr/read.ts";
export { formatName } from "./csr/subject.ts";
export * from "./index.ts";
export { describeIssuer, readCaChain } from "./issue/ca-chain.ts";
export { BACKDATE_MILLISECONDS } from "./issue/signer.ts";
export { LIMITS } from "./limits.ts";
export { formatAddress, maskAddress, parseAddress } from "./names/address.ts";
export { normalizeHost, toAsciiHost } from "./names/host.ts";
export { PatternError } from "./names/pattern-error.ts";
export { claimValues, readClaim } from "./names/placeholders.ts";
export type { Issuer } from "./policy/context.ts";
export type { CompiledPolicy, Inspection } from "./policy/policy.ts";
export { type PublishedPolicy, publishPolicy, restorePolicy, summarizePolicy } from "./policy/published.ts";
export { type CustomValidators, FIXED_STEPS, isValidator } from "./policy/registry.ts";
export { failedFindings, failedValidators, placesOf, reportOf, resultOf } from "./policy/report.ts";
export { failureLines, formatReport, type Paint, type Tone } from "./policy/report-text.ts";
export { isDefinition } from "./policy/validator.ts";
export { decodeText } from "./text/decode.ts";
export { countOf, inertJson, listOf, messageOf, printable, shorten } from "./text/printable.ts";
export { spellingHint } from "./text/spelling.ts";
export { BUILT_IN } from "./validators/built-in.ts";
export { purposeList } from "./validators/ext-key-usage.ts";
export { keyUsageList } from "./validators/key-usage.ts";

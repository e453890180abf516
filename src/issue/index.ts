// Decides what a certificate will hold, loads the CA, and signs certificates and CRLs.
export { assertCurrent, type CaChain, describeIssuer, readCaChain } from "./ca-chain.ts";
export { ExpiredCaError } from "./ca-error.ts";
export { certificatesInFile } from "./ca-files.ts";
export { assertUsableCaKey } from "./ca-key.ts";
export { caUsageFindings, constraintFindings, summarizeCaConstraints } from "./ca-limits.ts";
export { caWarnings, expiryWarning } from "./ca-warnings.ts";
export {
  assertSignsCrls,
  CRL_NUMBER,
  type CrlEntry,
  encodeCrlEntries,
  encodeDistributionPoint,
  REVOCATION_REASONS,
  type RevocationReason,
} from "./crl.ts";
export {
  DEFAULT_EXT_KEY_USAGE,
  type Draft,
  type DraftRules,
  draftCertificate,
  WRITTEN_BY_SIGNER,
  WRITTEN_FROM_CSR,
} from "./draft.ts";
export { draftWarnings } from "./draft-warnings.ts";
export { DEFAULT_TIMEOUT_SECONDS } from "./external-key.ts";
export { issuableFindings } from "./issuable.ts";
export { approve, CertificatePlan, planContents } from "./plan.ts";
export {
  type Ca,
  type IssuedCertificate,
  idOfCa,
  loadSigner,
  openCa,
  type Signer,
  type SignerOptions,
} from "./signer.ts";
export { SignerError, type SigningAlgorithm, type SigningKey } from "./signing-key.ts";
export {
  BACKDATE_MILLISECONDS,
  DEFAULT_BACKDATE_SECONDS,
  DEFAULT_VALID_HOURS,
  HOURS_EXPECTED,
  issuedAtOf,
  MAX_BACKDATE_SECONDS,
  parseHours,
  renewalTime,
  type Validity,
  validityFindings,
} from "./validity.ts";

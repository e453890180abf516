// The npm package's entry. Whatever is exported here stays compatible in every later release.

export { defineSigner, loadPolicies } from "./config/index.ts";
export type { Csr } from "./csr/index.ts";
export {
  type CertificatePlan,
  type IssuedCertificate,
  loadSigner,
  type Signer,
  type SignerOptions,
  type SigningAlgorithm,
  type SigningKey,
} from "./issue/index.ts";
export { type CheckOptions, type CheckResult, compilePolicy, type Policy } from "./policy/index.ts";
export {
  type Caller,
  ConfigError,
  type Connection,
  defineValidator,
  type Finding,
  type Report,
  ValidationError,
  type ValidatorInput,
  type ValidatorResult,
} from "./validator-api/index.ts";
export type { AlternativeName } from "./x509/index.ts";

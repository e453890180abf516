// The npm package's entry. Whatever is exported here stays compatible in every later release.
export { ConfigError } from "./config/config-error.ts";
export { loadPolicies } from "./config/load.ts";
export type { AlternativeName, Csr } from "./csr/types.ts";
export type { CertificatePlan } from "./issue/plan.ts";
export { type IssuedCertificate, loadSigner, type Signer, type SignerOptions } from "./issue/signer.ts";
export { compilePolicy } from "./policy/compile.ts";
export type { Caller, Connection } from "./policy/context.ts";
export type { CheckOptions, CheckResult, Policy } from "./policy/policy.ts";
export type { Finding, Report, ValidatorResult } from "./policy/report.ts";
export { defineValidator, ValidationError, type ValidatorInput } from "./policy/validator.ts";

// Compiles a policy, and runs it.
export { compileAuthority, compilePolicy, type PolicyOptions, type PolicySource } from "./compile.ts";
export { FIXUPS } from "./fixups.ts";
export {
  type CheckOptions,
  type CheckResult,
  CompiledPolicy,
  type DetailedCheckResult,
  type Policy,
  type PolicyParts,
  withCommonNamesAsSans,
  withoutCustomValidators,
} from "./policy.ts";
export { type PublishedPolicy, publishPolicy, restorePolicy, summarizePolicy } from "./published.ts";
export { buildRegistry, type CustomValidators, FIXED_STEPS, isValidator } from "./registry.ts";
export { runStep, type Step, type StepContext } from "./step.ts";

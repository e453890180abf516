// Finds what is valid in a config, but risky or without effect.
export { lintConfig } from "./lint.ts";
export { LINT_CODES, type LintWarning } from "./warning.ts";

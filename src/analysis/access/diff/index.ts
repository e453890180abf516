// Proves that one config allows nothing that another does not, or says what it allows.
export { comparePolicies, type PolicyChange, type PolicyDiff } from "./compare.ts";
export { CONFIG_KEYS } from "./config-keys.ts";
export { isSamePlugin } from "./custom-validators.ts";
export { PERMISSIONS } from "./other-rights.ts";

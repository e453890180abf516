// The built-in validators.
export { ALWAYS_RUN, BUILT_IN, type BuiltInName, DEPRECATED, isBuiltIn, type ParametersOf } from "./built-in.ts";
export { extKeyUsageList } from "./ext-key-usage.ts";
export { keyUsageList } from "./key-usage.ts";
export { parseAttributeType } from "./subject.ts";

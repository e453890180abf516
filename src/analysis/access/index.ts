// Who can get what: under one policy, and under one that another did not.
export { comparePolicies, type PolicyDiff } from "./compare.ts";
export { CONSTRAINED_TYPES, type ConstrainedType, type Permitted, permittedFor } from "./constraints.ts";
export { claimOf } from "./principals.ts";
export { isSamePlugin } from "./sameness.ts";
export type { Surveyed } from "./side.ts";
export { type Grant, whoCan } from "./who-can.ts";

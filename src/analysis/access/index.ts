// Who can get a name under one policy, and how two policies differ.
export { comparePolicies, type PolicyDiff } from "./compare.ts";
export { type Permitted, permittedFor } from "./constraints.ts";
export { claimOf } from "./principals.ts";
export { isSamePlugin } from "./sameness.ts";
export type { Surveyed } from "./side.ts";
export { type Grant, whoCan } from "./who-can.ts";

// Who can get a name under one policy, and how two policies differ. docs/analysis.md explains the method.
export { type Permitted, permittedFor } from "./constraints.ts";
export { CONFIG_KEYS, comparePolicies, isSamePlugin, type PolicyChange, type PolicyDiff } from "./diff/index.ts";
export { type Grant, type NameGrant, rightsOfUser, type UserRights, whoCan } from "./grants/index.ts";
export type { AnalysisInput } from "./model/index.ts";

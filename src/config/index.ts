// Reads config.json.
export { AcmeKeys, type Holder, userOfKid } from "./acme-keys.ts";
export { isSecureUrl, type JwtMethod, type StaticMethod, type StaticUser } from "./authentication.ts";
export {
  claimsRead,
  hasSameSecret,
  isAdmin,
  keyPrints,
  staticUsers,
  tokenCaller,
  tokenMethods,
  usersNamed,
} from "./callers.ts";
export { readJson } from "./json.ts";
export { type AuthorityListing, listAuthority } from "./listing.ts";
export {
  type Authority,
  type Config,
  type ConfigSource,
  loadConfig,
  loadPolicies,
  longestValidHours,
  type NamedCa,
  readConfigFile,
} from "./load.ts";
export { loadCa } from "./load-ca.ts";
export { type ConfigFile, configSchema, parseCrlUrl, type SigningCa } from "./schema.ts";
export { type Bindings, hashSecret, resolveSecret, type Secret } from "./secret.ts";

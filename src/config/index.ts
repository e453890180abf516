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
export { type AuthorityListing, type CallerListing, listAuthority } from "./listing.ts";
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
export { type KeyOpeners, loadCa, NOT_IN_A_WORKER } from "./load-ca.ts";
export { type ConfigFile, configSchema } from "./schema.ts";
export { type Bindings, hashSecret, resolveSecret, type Secret } from "./secret.ts";
export { defineSigner, isSignerDefinition, type SettingsOf } from "./signers.ts";
export { parseCrlUrl, type SigningCa } from "./signing-ca.ts";

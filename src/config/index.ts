// Reads config.json.
export { AcmeKeys, userOfKid } from "./acme-keys.ts";
export { NEEDS_ACCESS_KEY, NOT_IN_A_WORKER, readKmsArn } from "./built-in-signers.ts";
export {
  claimsRead,
  identityProviders,
  isAdmin,
  listedUsers,
  mayMakeTokens,
  type NamedProvider,
  usersNamed,
} from "./callers.ts";
export { allNames, findByAnyName } from "./former-names.ts";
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
  type RenewalRules,
  readConfigFile,
} from "./load.ts";
export { type KeyOpeners, loadCa } from "./load-ca.ts";
export { expiredCaWarning, isRetired, neededUntil } from "./retired-ca.ts";
export { type ConfigFile, configSchema } from "./schema.ts";
export { secretFilesOf } from "./secrets.ts";
export { defineSigner, isSignerDefinition, type SettingsOf } from "./signers.ts";
export { parseCrlUrl, type SigningCa } from "./signing-ca.ts";

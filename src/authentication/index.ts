// The authentication backends, behind one interface.
export {
  type AuthenticationMethod,
  type Authenticator,
  type CredentialKind,
  type Credentials,
  type Denial,
  ProviderUnavailable,
  type SecretHolder,
} from "./backend.ts";
export {
  type CallerSource,
  callerFromClaims,
  claimOf,
  hasSameSecret,
  type IdentityProvider,
  type ListedUser,
} from "./caller-source.ts";
export { authenticationMethod } from "./registry.ts";
export { callerFromVouching, type Vouching, vouchingFor } from "./vouching.ts";

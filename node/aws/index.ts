// AWS's usual credential chain, for a KMS key whose config has no access key.
export { credentialChain } from "./credential-chain.ts";

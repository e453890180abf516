// Suggests CSRs that would pass a policy, writes sample client configuration, and measures policy tests' coverage.
export {
  ACME_CLIENTS,
  type AcmeBinding,
  type AcmeClient,
  acmeRecipe,
  isAcmeBinding,
  type PrivateRoot,
} from "./acme-recipes.ts";
export { Coverage, type CoverageGaps } from "./coverage.ts";
export {
  type CsrContents,
  type CsrSpec,
  defaultSubject,
  KEY_KINDS,
  type KeyKind,
  type NameSpec,
  syntheticCsr,
  syntheticCsrWithSans,
  TEST_KEYS,
  type TestKey,
} from "./csr-spec.ts";
export { parseName, parseSubject, parseUserInput } from "./csr-text.ts";
export { exampleCsr, nameInDomain } from "./example.ts";
export { type SampleName, sampleNameOf } from "./instance.ts";
export { opensslCommand, shellQuote } from "./openssl-command.ts";
export { adjustUntilAllowed, type Suggestion, suggestCsr } from "./suggest.ts";

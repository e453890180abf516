// Makes keys, CSRs and throw-away CAs, for the CLI and the page.
export { algorithmOf, type KeyAlgorithm, makeKeys, privateKeyPem, rsaAlgorithm } from "./keys.ts";
export { makeCa } from "./make-ca.ts";
export { makeCsr } from "./make-csr.ts";

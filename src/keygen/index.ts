// Makes keys and CSRs, for the CLI and the page.
export { algorithmOf, type KeyAlgorithm, makeKeys, privateKeyPem, rsaAlgorithm, signingAlgorithmOf } from "./keys.ts";
export { makeCsr, makeRenewalCsr } from "./make-csr.ts";
export { serverCsr } from "./server-csr.ts";

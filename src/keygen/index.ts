// Makes keys and CSRs, for the CLI and the page.
export { algorithmOf, makeKeys, privateKeyPem, rsaAlgorithm, signingAlgorithmOf } from "./keys.ts";
export { makeCsr } from "./make-csr.ts";
export { serverCsr } from "./server-csr.ts";

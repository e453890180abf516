// Kedge's own API, under /v1. Its routes only translate between HTTP and the pipeline.
export { allCrls } from "./all-crls.ts";
export { certs, overview } from "./certs.ts";
export { crl } from "./crl.ts";
export { authorities, caCertificate, describeCaller, health, policy } from "./describe.ts";
export { certificateStatus, enrol, renewal } from "./hosts.ts";
export { revocation } from "./revoke.ts";
export { check, sign } from "./sign.ts";
export { cancelToken, tokens } from "./tokens.ts";

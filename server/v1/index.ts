// Kedge's own API, under /v1. Its routes only translate between HTTP and the pipeline.
export { certs, overview } from "./certs.ts";
export { crl } from "./crl.ts";
export { authorities, caCertificate, health, policy, whoAsks } from "./describe.ts";
export { revocation } from "./revoke.ts";
export { check, sign } from "./sign.ts";

// The routes. They only translate between HTTP and the pipeline.
export { certs, overview } from "./certs.ts";
export { authorities, caCertificate, health, policy, whoAsks } from "./describe.ts";
export { est } from "./est.ts";
export { asset, PAGE_VALIDATORS, type PageFiles, page } from "./page.ts";
export { crl, revocation } from "./revoke.ts";
export { check, sign } from "./sign.ts";

// Authorities that are ready to sign, and the one way to a certificate.
export { inspect, issue, recordRefusal } from "./issue.ts";
export { type ReadyAuthority, Service } from "./service.ts";

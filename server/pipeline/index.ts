// Authorities that are ready to sign, and the one way to a certificate.

export { DelegatedRequest } from "./delegation.ts";
export { inspect, issue, OrderNotReady, recordRefusal } from "./issue.ts";
export { assertWithinQuota } from "./limits.ts";
export { makeToken } from "./make-token.ts";
export { findCertificate, signerOf } from "./recorded.ts";
export { lostDecision, readSubmittedCertificate } from "./recover.ts";
export { isRenewable, renew } from "./renew.ts";
export { assertRevocationOn, revoke } from "./revoke.ts";
export { type ReadyAuthority, Service } from "./service.ts";
export { strandedWarnings } from "./stranded.ts";
export { useToken } from "./use-token.ts";

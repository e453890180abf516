// Enrolment tokens and renewals: their formats, and the limits that they add to a caller's policy.
export { policyForRenewal, policyForToken, subjectFindings } from "./limited-policy.ts";
export { type CertificateStatusReply, isProofSignedBy, isSameUrl, renewalProofText } from "./proof.ts";
export { decodeToken, encodeToken, isEnrolmentToken, type TokenContents, tokenIdOf } from "./token.ts";

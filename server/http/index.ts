// Reading a request, replying to it, and its audit line.
export { type AuditRecord, audit, auditError, ledgerFault, sendAuditTo, type TracedConnection } from "./audit.ts";
export { readBody } from "./body.ts";
export { Exchange, isFromAnotherSite, PEM, type RouteParameter, TEXT } from "./exchange.ts";
export { type BodyShape, readFields, textIn } from "./fields.ts";
export { badBody, HttpError, unavailable } from "./http-error.ts";
export { parseJsonBody } from "./json-body.ts";
export { parseSubmission, type Submission } from "./submission.ts";

// Reading a request, replying to it, and its audit line.
export { audit, auditError, ledgerUnavailable, type TracedConnection } from "./audit.ts";
export { readBody } from "./body.ts";
export { Exchange, isFromAnotherSite, type RouteParameter } from "./exchange.ts";
export { type BodyShape, readFields, textIn } from "./fields.ts";
export { badBody, HttpError, logStalled, logUnavailable, unavailable } from "./http-error.ts";
export { parseJsonBody } from "./json-body.ts";
export { PEM, Responder, TEXT } from "./responder.ts";
export { parseSubmission, type Submission } from "./submission.ts";

// Reading a request, replying to it, and its audit line.
export { audit, auditError, type TracedConnection } from "./audit.ts";
export { readBody } from "./body.ts";
export { Exchange, PEM, type RouteParameter, TEXT } from "./exchange.ts";
export { HttpError, unavailable } from "./http-error.ts";
export { parseJsonBody } from "./json-body.ts";
export { parseSubmission, type Submission } from "./submission.ts";

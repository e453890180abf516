// Reading a request, replying to it, and its audit line.
export { audit, type TracedConnection } from "./audit.ts";
export { readBody } from "./body.ts";
export { Exchange, PEM, TEXT } from "./exchange.ts";
export { HttpError, unavailable } from "./http-error.ts";
export { parseSubmission, type Submission } from "./submission.ts";

// ACME (RFC 8555), on the one pipeline.
export { acme } from "./directory.ts";
export { eab } from "./eab.ts";
export { problemReply } from "./problem.ts";

// The audit log and the metrics.
export { StdoutAuditLog } from "./audit-log.ts";
export { Metrics } from "./metrics.ts";

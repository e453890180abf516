// The audit log and the metrics.
export { StdoutAuditLog } from "./audit-log.ts";
export { watchClock } from "./clock-watch.ts";
export { countingLog } from "./counting-log.ts";
export { Metrics } from "./metrics.ts";

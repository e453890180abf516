import type { AuditLog, AuditRecord } from "../../server/host/index.ts";
import type { Metrics } from "./metrics.ts";

/** An audit log whose every line is also counted in the metrics. */
export function countingLog(log: AuditLog, metrics: Metrics): AuditLog {
  return {
    get isStalled() {
      return log.isStalled === true;
    },
    async write(record: AuditRecord) {
      const isWritten = await log.write(record);
      metrics.count(record);
      if (!isWritten) metrics.count({ event: "log_failed" });
      return isWritten;
    },
  };
}

import { countOf } from "../../src/base/index.ts";

export function showHours(hours: number): string {
  if (hours >= 72) return countOf(Math.round(hours / 24), "day");
  return hours >= 1 ? countOf(Math.round(hours * 10) / 10, "hour") : countOf(Math.round(hours * 600) / 10, "minute");
}

/** Times are shown in UTC, to match certificates and logs. */
export function showTime(time: string | number): string {
  return `${new Date(time).toISOString().slice(0, 16).replace("T", " ")} UTC`;
}

export function showCount(count: number): string {
  return count.toLocaleString("en");
}

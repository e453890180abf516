import { countOf } from "../../src/base/index.ts";

export function showHours(hours: number): string {
  if (hours >= 72) return countOf(Math.round(hours / 24), "day");
  return hours >= 1 ? countOf(Math.round(hours * 10) / 10, "hour") : countOf(Math.round(hours * 600) / 10, "minute");
}

/** In UTC, as certificates and logs have it. */
export function showTime(time: string | number): string {
  return `${new Date(time).toISOString().slice(0, 16).replace("T", " ")} UTC`;
}

export function showCount(count: number): string {
  return count.toLocaleString("en");
}

import { UsageError } from "../../node/system/index.ts";

export function portOf(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65535) return Number(text);
  throw new UsageError(`The port must be a number up to 65535, not "${text}"`);
}

import { randomBytes } from "node:crypto";

/** 256 bits, in characters that need no quoting anywhere. */
export function randomSecret(): string {
  return randomBytes(32).toString("hex");
}

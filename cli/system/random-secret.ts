import { randomBytes } from "node:crypto";

/** Returns 256 random bits in hexadecimal, which needs no quoting in a shell, a URL or JSON. */
export function randomSecret(): string {
  return randomBytes(32).toString("hex");
}

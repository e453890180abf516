import { host } from "./platform.ts";

/**
 * Bytes held as a string with one character for each byte, as `atob` returns and `btoa` takes. Such a string is
 * immutable, and slicing or joining it allocates no buffer. In workerd, allocating buffers costs more than parsing.
 */
export type Binary = string;

export function toBinary(bytes: Uint8Array): Binary {
  const argumentLimit = 8192;
  if (bytes.length <= argumentLimit) return String.fromCharCode.apply(null, bytes as unknown as number[]);
  const half = bytes.length >> 1;
  return toBinary(bytes.subarray(0, half)) + toBinary(bytes.subarray(half));
}

export function toBytes(binary: Binary): Uint8Array {
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
  return bytes;
}

export function toUtf8(text: string): Binary {
  return toBinary(new host.TextEncoder().encode(text));
}

const HEX_PAIRS = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, "0"));

export function toHex(bytes: Uint8Array): string {
  let hex = "";
  for (const byte of bytes) hex += HEX_PAIRS[byte];
  return hex;
}

/** Returns undefined if the text is not base64. ASCII white space and missing padding are accepted. */
export function fromBase64(text: string): Binary | undefined {
  try {
    return host.atob(text);
  } catch {
    return undefined;
  }
}

export function toPem(label: string, der: Uint8Array | Binary): string {
  const base64 = host.btoa(typeof der === "string" ? der : toBinary(der));
  let pem = `-----BEGIN ${label}-----\n`;
  for (let at = 0; at < base64.length; at += 64) pem += `${base64.slice(at, at + 64)}\n`;
  return `${pem}-----END ${label}-----\n`;
}

export async function sha256Hex(data: string | Uint8Array): Promise<string> {
  const bytes = typeof data === "string" ? new host.TextEncoder().encode(data) : data;
  return toHex(new Uint8Array(await host.crypto.subtle.digest("SHA-256", bytes)));
}

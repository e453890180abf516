import { host } from "./platform.ts";

export function concat(parts: readonly Uint8Array[]): Uint8Array {
  const joined = new Uint8Array(totalLength(parts));
  copyInto(joined, 0, parts);
  return joined;
}

export function totalLength(parts: readonly Uint8Array[]): number {
  let length = 0;
  for (const part of parts) length += part.length;
  return length;
}

export function copyInto(target: Uint8Array, offset: number, parts: readonly Uint8Array[]): void {
  let at = offset;
  for (const part of parts) {
    target.set(part, at);
    at += part.length;
  }
}

export function equalBytes(left: Uint8Array, right: Uint8Array): boolean {
  return left.length === right.length && left.every((byte, index) => byte === right[index]);
}

export function toHex(bytes: Uint8Array): string {
  let hex = "";
  for (const byte of bytes) hex += (byte < 16 ? "0" : "") + byte.toString(16);
  return hex;
}

/** One character for each byte. TextDecoder's "latin1" is Windows-1252, which is not the same. */
export function toLatin1(bytes: Uint8Array): string {
  const argumentLimit = 8192;
  if (bytes.length <= argumentLimit) return String.fromCharCode.apply(null, bytes as unknown as number[]);
  return toLatin1(bytes.subarray(0, argumentLimit)) + toLatin1(bytes.subarray(argumentLimit));
}

export function fromLatin1(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}

export function toBase64(bytes: Uint8Array): string {
  return host.btoa(toLatin1(bytes));
}

/** Undefined if the text is not base64. ASCII white space and missing padding are accepted. */
export function fromBase64(text: string): Uint8Array | undefined {
  try {
    return fromLatin1(host.atob(text));
  } catch {
    return undefined;
  }
}

export function toPem(label: string, der: Uint8Array): string {
  const base64 = toBase64(der);
  let pem = `-----BEGIN ${label}-----\n`;
  for (let at = 0; at < base64.length; at += 64) pem += `${base64.slice(at, at + 64)}\n`;
  return `${pem}-----END ${label}-----\n`;
}

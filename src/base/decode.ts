import { host } from "./platform.ts";

type Encoding = "utf-8" | "utf-16le" | "utf-16be";

const decoders: Partial<Record<Encoding, { decode(bytes: Uint8Array): string }>> = {};

/** Detects the encoding by its byte-order mark, or else by the zero bytes that UTF-16 puts beside ASCII characters. */
function encodingOf(bytes: Uint8Array): Encoding {
  const first = bytes[0];
  const second = bytes[1];
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "utf-16be";
  return "utf-8";
}

/** Decodes UTF-8 or UTF-16, and removes the byte-order mark. Invalid bytes become U+FFFD. */
export function decodeText(source: Uint8Array | string): string {
  if (typeof source === "string") return source.startsWith("\ufeff") ? source.slice(1) : source;
  const encoding = encodingOf(source);
  decoders[encoding] ??= new host.TextDecoder(encoding);
  return decoders[encoding].decode(source);
}

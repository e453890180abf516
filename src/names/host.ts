import { host } from "../base/index.ts";
import { PatternError } from "./pattern-error.ts";

const NOT_ASCII = /[\x80-\uffff]/;
// URL parsers treat a host as an IPv4 address if its last label is a number.
const ENDS_IN_NUMBER = /(?:^|\.)(?:\d+|0x[0-9a-f]*)$/;

/** Lower-cases only ASCII letters. `toLowerCase` alone would turn the Kelvin sign (U+212A) into the letter k. */
export function lowerAscii(text: string): string {
  const lower = text.toLowerCase();
  return lower === text || !NOT_ASCII.test(text) ? lower : text.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

/** Removes one trailing dot. A name that ends in two dots is left alone, so that a second call changes nothing. */
export function withoutTrailingDot(text: string): string {
  return text.endsWith(".") && !text.endsWith("..") ? text.slice(0, -1) : text;
}

export function normalizeHost(text: string): string {
  return lowerAscii(withoutTrailingDot(text));
}

/** Whether some client would read this normalised name as an IPv4 address, as with `0x7f.1`. */
export function looksNumeric(name: string): boolean {
  return ENDS_IN_NUMBER.test(name);
}

/** Tells whether a normalised name looks like a host name or a wildcard name. `standards_compliance` is stricter. */
export function isHostName(name: string): boolean {
  return !/[^a-z0-9_*.-]|^\.|\.\.|\.$|^$/.test(name) && !looksNumeric(name);
}

/** Converts a name to IDNA's ASCII form. Returns undefined if the name has no such form. */
export function toAsciiHost(text: string): string | undefined {
  if (!NOT_ASCII.test(text)) return text.toLowerCase();
  // Punycode takes quadratic time, and no host name is this long.
  if (text.length > 255 || /[%/\\?#@:\s]/.test(text)) return undefined;
  try {
    // The suffix keeps the URL parser from reading a final number as an address.
    return new host.URL(`http://${text}.x`).hostname.slice(0, -2);
  } catch {
    return undefined;
  }
}

/**
 * Splits a host name from the policy into lower-case ASCII labels. The operator may write it in any case or in Unicode.
 */
export function policyLabels(text: string): string[] {
  return withoutTrailingDot(text.replace(/[\u3002\uff0e\uff61]/g, "."))
    .split(".")
    .map((label) => {
      if (label === "") throw new PatternError("has an empty label");
      const ascii = toAsciiHost(label);
      if (ascii) return ascii;
      throw new PatternError("has a label with no ASCII (xn--) form. A Unicode label cannot hold % or a placeholder");
    });
}

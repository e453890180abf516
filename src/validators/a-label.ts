import punycode from "punycode/punycode.js";

// This matches RFC 5892's letters and digits, its exceptions, and the characters that it allows in certain contexts.
const U_LABEL =
  /^(?![\p{M}-]|..--)(?:[\p{Ll}\p{Lo}\p{Lm}\p{Mn}\p{Mc}\p{Nd}\u13a0-\u13f5\u00b7\u0375\u05f3\u05f4\u06fd\u06fe\u0f0b\u3007\u30fb-]|\u200c|\u200d)+(?<!-)$/u;

/**
 * Tells whether a lower-case `xn--` label is the Punycode of a valid Unicode label. It does not use the URL parser,
 * whose answer differs between runtimes.
 */
export function isALabel(label: string): boolean {
  const encoded = label.slice("xn--".length);
  try {
    const decoded = punycode.decode(encoded);
    return (
      /\P{ASCII}/u.test(decoded) &&
      U_LABEL.test(decoded) &&
      decoded.normalize("NFKC") === decoded &&
      punycode.encode(decoded) === encoded
    );
  } catch {
    return false;
  }
}

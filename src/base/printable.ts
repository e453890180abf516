const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu;

/** Shows control, invisible and bidirectional characters as `\u{…}`, so that text cannot pose as other text. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);
}

/** Returns JSON with all non-ASCII characters escaped, so that no value can control a terminal or reorder a line. */
export function escapedJson(value: unknown, indent?: number): string {
  const escaped = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(value, null, indent).replace(/[\x7f-\uffff]/g, escaped);
}

/** Truncates a long value, so that the message which quotes it stays readable. */
export function shorten(text: string, length = 100): string {
  return text.length > length ? `${text.slice(0, length)}…` : text;
}

/** Joins items as in "a, b or c". A long list is cut to its first few items and a count of the rest. */
export function listOf(items: readonly string[], conjunction: "and" | "or", maxShown = 5): string {
  const shown = items.length > maxShown + 1 ? [...items.slice(0, maxShown), `${items.length - maxShown} more`] : items;
  return shown.length > 1 ? `${shown.slice(0, -1).join(", ")} ${conjunction} ${shown.at(-1)}` : (shown[0] ?? "");
}

export function countOf(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

// Splits host names, emails and URIs into segments. A `%` or a placeholder matches only within one segment.
import { formatAddress, parseAddress } from "./address.ts";
import { isHostName, normalizeHost } from "./host.ts";

export type NameType = "host" | "email" | "upn" | "uri" | "urn" | "text";

export const ANY_DEPTH = "**";

export interface Segments {
  readonly type: NameType;
  /** The host's labels from right to left, then a separator, then the mailbox or each segment of the path. */
  readonly parts: readonly string[];
  readonly labelCount: number;
}

/** A pattern's segments, in which `{0}`, `{1}` and so on are its placeholders. */
export interface SegmentTemplate {
  readonly segments: Segments;
  readonly placeholders: readonly string[];
  /** Set this to have the matcher report which value each placeholder took. */
  readonly recordsValues?: boolean;
}

/** Gives a host's labels from left to right, or undefined for a host that can match nothing. */
type LabelReader = (host: string) => string[] | undefined;

const URI = /^([a-z][a-z0-9+.-]*):\/\/(\[[0-9a-f:.]+\]|[^/?#:@[\]]*)(:\d{1,5})?(\/.*)?$/i;
// Clients resolve `.` and `..` segments, so the path that they see would differ from the path that was validated.
const DOT_SEGMENT = /^(?:\.|%2e){1,2}(?:[;?#]|$)/i;

const LABEL = /^[a-z0-9-]*$/;
const LABEL_OR_STAR = /^[a-z0-9*-]*$/;
const MAILBOX = /^[\w.+'=-]*$/;
/** The characters that `%` may match outside the host. None can reroute mail, hide a slash or start a query. */
const ALPHABETS: Readonly<Record<NameType, RegExp>> = {
  host: LABEL,
  email: MAILBOX,
  upn: MAILBOX,
  uri: /^[\w.~:@+=,-]*$/,
  urn: /^[\w.~@+=,-]*$/,
  text: /^/,
};

/** Returns the characters that `%` may match in the part at `index`. */
export function alphabetAt({ type, labelCount }: Segments, index: number, allowsWildcard: boolean): RegExp {
  if (index >= labelCount) return ALPHABETS[type];
  return allowsWildcard && type === "host" ? LABEL_OR_STAR : LABEL;
}

/** Returns the characters that a placeholder's value may hold in that part: those that `%` matches, but no wildcard. */
export function valueAlphabetAt(segments: Segments, index: number): RegExp {
  return segments.type === "text" ? /^[^%*]*$/ : alphabetAt(segments, index, false);
}

/** Tells whether a part is a separator: an email's `@`, a URI's scheme and port, or a URN's `:` or `/`. */
export function isSeparator({ type, labelCount }: Segments, index: number): boolean {
  return type === "urn" ? index % 2 === 1 : type !== "text" && index === labelCount;
}

export function requestedLabels(host: string): string[] | undefined {
  const name = normalizeHost(host);
  return isHostName(name) ? name.split(".") : undefined;
}

function join(type: NameType, labels: string[] | undefined, rest: readonly string[]): Segments | undefined {
  return labels && { type, labelCount: labels.length, parts: labels.reverse().concat(rest) };
}

export function hostSegments(text: string, readLabels: LabelReader): Segments | undefined {
  return join("host", readLabels(text), []);
}

/** Free text, such as a CN, is one part. */
export function textSegments(text: string): Segments {
  return { type: "text", labelCount: 0, parts: [text] };
}

export function emailSegments(
  text: string,
  readLabels: LabelReader,
  type: "email" | "upn" = "email",
): Segments | undefined {
  const [mailbox, domain, ...more] = text.split("@");
  return mailbox && domain && more.length === 0 ? join(type, readLabels(domain), ["@", mailbox]) : undefined;
}

export function uriSegments(text: string, readLabels: LabelReader): Segments | undefined {
  if (/^urn:/i.test(text)) return join("urn", [], text.slice("urn:".length).split(/([:/])/));
  const [, scheme, host, port = "", path = ""] = URI.exec(text) ?? [];
  const steps = path.split("/").slice(1);
  if (scheme === undefined || host === undefined || steps.some((step) => DOT_SEGMENT.test(step))) return undefined;
  const address = parseAddress(host.replace(/^\[|\]$/g, ""));
  // An address goes into the separator, where no wildcard can match it.
  const origin = `${scheme.toLowerCase()}://${address ? `[${formatAddress(address)}]` : ""}${port}`;
  return join("uri", address || host === "" ? [] : readLabels(host), [origin, ...steps]);
}

/** Joins segments back into a name. Each part except the separators is first passed through `write`. */
export function joinSegments(segments: Segments, write: (part: string, index: number) => string): string {
  const { type, labelCount } = segments;
  const parts = segments.parts.map((part, index) => (isSeparator(segments, index) ? part : write(part, index)));
  const host = parts.splice(0, labelCount).reverse().join(".");
  if (type === "host") return host;
  if (type === "email" || type === "upn") return `${parts[1]}@${host}`;
  if (type !== "uri") return (type === "urn" ? "urn:" : "") + parts.join("");
  const [scheme, rest = ""] = (parts.shift() as string).split("//");
  return [`${scheme}//${host}${rest.replace(/^\[([\d.]+)\]/, "$1")}`, ...parts].join("/");
}

/** Returns the fixed domain at the end of a pattern's host, and whether a wildcard or placeholder comes before it. */
export function fixedDomainOf({ parts, labelCount }: Segments): { domain: string; varies: boolean } {
  const labels = parts.slice(0, labelCount);
  const varying = labels.findIndex((label) => /[%*{]/.test(label));
  return { domain: (varying < 0 ? labels : labels.slice(0, varying)).toReversed().join("."), varies: varying >= 0 };
}

// Host names, emails and URIs as lists of segments. A wildcard or placeholder never reaches across two.
import { formatAddress, parseAddress } from "./address.ts";
import { isHostName, normalizeHost } from "./host.ts";

export type NameType = "host" | "email" | "uri" | "urn";

export interface Segments {
  readonly type: NameType;
  /** The host's labels from right to left, a separator, then the mailbox or each step of the path. */
  readonly parts: readonly string[];
  readonly labelCount: number;
}

/** Gives a host's labels from left to right, or undefined for a host that can match nothing. */
type LabelReader = (host: string) => string[] | undefined;

const URI = /^([a-z][a-z0-9+.-]*):\/\/(\[[0-9a-f:.]+\]|[^/?#:@[\]]*)(:\d{1,5})?(\/.*)?$/i;
// Clients resolve these away, so the path that they see is not the one that was validated.
const DOT_SEGMENT = /^(?:\.|%2e){1,2}(?:[;?#]|$)/i;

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

export function emailSegments(text: string, readLabels: LabelReader): Segments | undefined {
  const [mailbox, domain, ...more] = text.split("@");
  return mailbox && domain && more.length === 0 ? join("email", readLabels(domain), ["@", mailbox]) : undefined;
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

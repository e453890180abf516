import { type Network, parseNetwork } from "./address.ts";
import { looksNumeric, policyLabels } from "./host.ts";
import { PatternError } from "./pattern-error.ts";
import { NUMBERED_PLACEHOLDER, parseTemplate } from "./placeholders.ts";
import {
  ANY_DEPTH,
  emailSegments,
  hostSegments,
  type NameType,
  type Segments,
  textSegments,
  uriSegments,
} from "./segments.ts";

/** The places in a CSR that `whitelist_names` can allow a name in. */
export type NameSlot = "cn" | "dns" | "ip" | "email" | "uri" | "upn";

/**
 * An entry of `whitelist_names`. Its kind is `network` for an IP range, `whole` for a placeholder alone, `words` for a
 * CN such as "Build Agent", and `segments` for any other name or pattern.
 */
export type NamePattern = {
  readonly entry: string;
  readonly placeholders: readonly string[];
  /** The places in a CSR where the entry can match a name. */
  readonly slots: readonly NameSlot[];
} & (
  | { readonly kind: "network"; readonly network: Network }
  | { readonly kind: "segments"; readonly segments: Segments }
  | { readonly kind: "whole" }
  | { readonly kind: "words" }
);

const SLOTS: Readonly<Record<NameType, readonly NameSlot[]>> = {
  host: ["cn", "dns"],
  text: ["cn"],
  email: ["email"],
  upn: ["upn"],
  uri: ["uri"],
  urn: ["uri"],
};

function patternLabels(host: string): string[] {
  const labels = policyLabels(host);
  labels.forEach((label, index) => {
    const stray = /[^a-z0-9_%*-]/.exec(label.replace(NUMBERED_PLACEHOLDER, ""))?.[0];
    if (stray) throw new PatternError(`holds "${stray}", which cannot be in a host name`);
    if (label.includes("*") && (index > 0 || !/^\*\*?$/.test(label))) {
      throw new PatternError("may have * or ** only as its whole first label. Use % to match part of a label");
    }
  });
  if (looksNumeric(labels.join(".")) || /^\d+(?:\.[\d%]+){3}$/.test(host)) {
    throw new PatternError(
      "is neither a host name nor an IP address. For several addresses write a range, as in 10.0.0.0/24",
    );
  }
  return labels;
}

function patternSegments(text: string): Segments {
  if (/^upn:(?!\/\/)/i.test(text)) {
    const segments = emailSegments(text.slice("upn:".length), patternLabels, "upn");
    if (!segments) throw new PatternError("is not a UPN pattern such as upn:{user}@example.com");
    return segments;
  }
  if (/^urn:|:\/\//i.test(text)) {
    const segments = uriSegments(text, patternLabels);
    if (!segments)
      throw new PatternError("is not a URI such as spiffe://example.com/ns/%. It may have no user, . or ..");
    if (segments.parts.slice(segments.labelCount).some((part) => /%[0-9a-f]{2}/i.test(part))) {
      throw new PatternError("has a % that could be a wildcard or a percent-escape. Escapes cannot be listed");
    }
    return segments;
  }
  const segments = (text.includes("@") ? emailSegments : hostSegments)(text, patternLabels);
  if (!segments) throw new PatternError("is not an email pattern such as %@example.com");
  return segments;
}

function checkWildcards({ type, parts, labelCount }: Segments): void {
  if (parts.some((part) => part.indexOf("%") !== part.lastIndexOf("%"))) {
    throw new PatternError("has more than one % in a label or segment");
  }
  const rest = parts.slice(labelCount);
  const steps = type === "uri" ? rest.filter((part) => part !== ANY_DEPTH) : rest;
  if (rest.length - steps.length > 1) throw new PatternError("has more than one ** in its path");
  if (steps.some((part) => /[^!-~]|\*/.test(part))) {
    const wildcards = type === "uri" ? "%, or ** for whole segments" : "%";
    throw new PatternError(
      `has a space, * or a character outside ASCII beyond its host name. The wildcard is ${wildcards}`,
    );
  }
}

export function parseNamePattern(entry: string): NamePattern {
  if (/^(?:[\d.]+|[0-9a-f.]*:[0-9a-f.]*:[0-9a-f:.]*)(?:\/.*)?$/i.test(entry)) {
    return { entry, placeholders: [], slots: ["cn", "ip"], kind: "network", network: parseNetwork(entry) };
  }
  // Words with spaces are a literal CN only if there is no dot. With a dot, the space is more likely a typo in a host
  // name.
  if (/^[^\s.%*{}:@/]+(?: [^\s.%*{}:@/]+)+$/.test(entry))
    return { entry, placeholders: [], slots: ["cn"], kind: "words" };
  const { text, placeholders } = parseTemplate(entry);
  if (text === "{0}") return { entry, placeholders, slots: ["cn", "dns", "email", "uri"], kind: "whole" };
  if (/^upn:\{0\}$/i.test(text)) return { entry, placeholders, slots: ["upn"], kind: "whole" };
  if (/^cn:$/i.test(text)) throw new PatternError("needs the CN after it, as in cn:system:node:{user}");
  const segments = /^cn:(?!\/\/)/i.test(text) ? textSegments(text.slice("cn:".length)) : patternSegments(text);
  if (segments.type !== "text") checkWildcards(segments);
  return { entry, placeholders, slots: SLOTS[segments.type], kind: "segments", segments };
}

/** Parses a pattern for free text, such as the value of a subject attribute. In it, `%` matches any text. */
export function parseTextPattern(entry: string): Extract<NamePattern, { kind: "segments" }> {
  const { text, placeholders } = parseTemplate(entry);
  return { entry, placeholders, slots: SLOTS.text, kind: "segments", segments: textSegments(text) };
}

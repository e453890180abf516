import { type Network, parseNetwork } from "./address.ts";
import { looksNumeric, policyLabels } from "./host.ts";
import { PatternError } from "./pattern-error.ts";
import { parseTemplate, SLOT } from "./placeholders.ts";
import { emailSegments, hostSegments, type Segments, uriSegments } from "./segments.ts";

export const ANY_DEPTH = "**";

/** An entry of `whitelist_names`. `whole` is a placeholder alone, and `words` is a CN such as "Build Agent". */
export type NamePattern = { readonly entry: string; readonly placeholders: readonly string[] } & (
  | { readonly kind: "network"; readonly network: Network }
  | { readonly kind: "segments"; readonly segments: Segments }
  | { readonly kind: "whole" }
  | { readonly kind: "words" }
);

function patternLabels(host: string): string[] {
  const labels = policyLabels(host);
  labels.forEach((label, index) => {
    const stray = /[^a-z0-9_%*-]/.exec(label.replace(SLOT, ""))?.[0];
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

export function parseNamePattern(entry: string): NamePattern {
  if (/^(?:[\d.]+|[0-9a-f.]*:[0-9a-f.]*:[0-9a-f:.]*)(?:\/.*)?$/i.test(entry)) {
    return { entry, placeholders: [], kind: "network", network: parseNetwork(entry) };
  }
  // With a dot in it, a space is more likely a slip in a host name.
  if (/^[^\s.%*{}:@/]+(?: [^\s.%*{}:@/]+)+$/.test(entry)) return { entry, placeholders: [], kind: "words" };
  const { text, placeholders } = parseTemplate(entry);
  if (text === "{0}") return { entry, placeholders, kind: "whole" };
  const segments = patternSegments(text);
  if (segments.parts.some((part) => part.indexOf("%") !== part.lastIndexOf("%"))) {
    throw new PatternError("has more than one % in a label or segment");
  }
  if (segments.parts.slice(segments.labelCount).some((part) => /[^!-~]|\*/.test(part))) {
    throw new PatternError("has a space, * or a character outside ASCII beyond its host name. The wildcard is %");
  }
  return { entry, placeholders, kind: "segments", segments };
}

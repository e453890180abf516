import {
  ANY_DEPTH,
  formatAddress,
  joinSegments,
  type NamePattern,
  Search,
  segmentsOf,
  usableValues,
} from "../../names/index.ts";
import type { Caller } from "../../validator-api/index.ts";
import type { NameSpec } from "./csr-spec.ts";

export type SampleName = NameSpec | { readonly type: "cn"; readonly value: string };

const TYPES = { host: "dns", text: "cn", email: "email", upn: "upn", uri: "uri", urn: "uri" } as const;

/**
 * Returns a sample name that the pattern matches. It puts `part` in place of each `%`, and `labels` in place of `**`. A
 * placeholder takes its entry in `values`, or `part` if it has none.
 */
export function sampleNameOf(
  pattern: NamePattern,
  part: string,
  labels = part,
  values: readonly string[] = [],
): SampleName {
  if (pattern.kind === "network") return { type: "ip", value: formatAddress(pattern.network.address) };
  if (pattern.kind === "words") return { type: "cn", value: pattern.entry };
  if (pattern.kind === "whole") {
    const [value] = values;
    if (pattern.slots.includes("upn")) return { type: "upn", value: value ?? `${part}@example.com` };
    if (value === undefined) return { type: "dns", value: `${part}.example.com` };
    const type = (["uri", "email", "dns"] as const).find((slot) => segmentsOf(slot, value));
    return { type: type ?? "cn", value };
  }
  const { segments } = pattern;
  const value = joinSegments(segments, (template, index) => {
    if (template === ANY_DEPTH && segments.type !== "text")
      return index < segments.labelCount ? labels : labels.replaceAll(".", "/");
    return template.replace(/%|\{(\d+)\}/g, (_, slot?: string) => (slot && values[Number(slot)]) || part);
  });
  return { type: TYPES[segments.type], value };
}

/**
 * Returns a sample name that the pattern allows this caller. It returns undefined if the pattern has a placeholder for
 * which the caller has no usable value, or whose value is not known.
 */
export function instanceFor(pattern: NamePattern, caller: Caller | undefined): SampleName | undefined {
  const search = new Search(caller);
  const values = pattern.placeholders.flatMap((name, index) =>
    [...(usableValues(pattern, index, name, search) ?? [])].slice(0, 1),
  );
  return values.length === pattern.placeholders.length ? sampleNameOf(pattern, "api", "api", values) : undefined;
}

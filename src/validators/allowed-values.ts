// The rule that extensions, key_usage and ext_key_usage share.

import { listOf } from "../base/index.ts";
import { type Finding, findingsOf } from "../validator-api/index.ts";

export interface ValueKind {
  readonly code: string;
  readonly field: string;
  readonly noun: string;
  readonly nameOf: (value: string) => string;
}

export function checkValues(kind: ValueKind, requested: readonly string[], allowed: readonly string[]): Finding[] {
  const { code, field, noun, nameOf } = kind;
  if (requested.every((value) => allowed.includes(value))) return [];
  const fix =
    allowed.length > 0 ? `Remove it. The policy allows ${listOf(allowed.map(nameOf), "and", 9)}` : "Remove it";
  return findingsOf(requested, (value) => {
    if (allowed.includes(value)) return undefined;
    return { code, field, value: nameOf(value), message: `The ${noun} ${nameOf(value)} is not allowed`, fix };
  });
}

export function summarizeValues({ noun, nameOf }: ValueKind, allowed: readonly string[]): string[] {
  if (allowed.length === 0) return [`No ${noun} may be requested.`];
  return [`The ${noun}s that may be requested are ${listOf(allowed.map(nameOf), "and", 12)}.`];
}

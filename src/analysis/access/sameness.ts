// Whether parts of two authorities are the same as written.

import { isRecord } from "../../base/index.ts";
import type { Authority } from "../../config/index.ts";
import type { Step } from "../../policy/index.ts";
import { isBuiltIn } from "../../validators/index.ts";

/** JSON in which the order of keys makes no difference. Nor does that of lists, if they are `asSets`. */
export function canonical(value: unknown, asSets = false): string {
  if (Array.isArray(value)) {
    const items = value.map((item) => canonical(item, asSets));
    return `[${asSets ? [...new Set(items)].sort() : items}]`;
  }
  if (!isRecord(value)) return String(JSON.stringify(value));
  return `{${Object.keys(value)
    .sort()
    .map((key) => `${JSON.stringify(key)}:${canonical(value[key], asSets)}`)}}`;
}

export function stepNamed({ policy }: Authority, wanted: string): Step | undefined {
  return policy.parts.steps.find(({ name }) => name === wanted);
}

export function isSameStep(name: string, one: Authority, other: Authority): boolean {
  const [left, right] = [one, other].map((authority) =>
    canonical(stepNamed(authority, name)?.written, isBuiltIn(name)),
  );
  return left === right;
}

export function hasSameFixups(one: Authority, other: Authority): boolean {
  return (
    canonical(Object.keys(one.policy.parts.fixups), true) === canonical(Object.keys(other.policy.parts.fixups), true)
  );
}

/** Whether a custom validator is given the same, and is the same code. */
export function isSamePlugin(
  name: string,
  one: Authority,
  other: Authority,
  code: readonly [string | undefined, string | undefined],
): boolean {
  // It is given the authority's whole section, but only by this name.
  const readsConf = /\bconf\b/.test(code[0] ?? "");
  const isSameConf = !readsConf || canonical(one.policy.parts.conf) === canonical(other.policy.parts.conf);
  return code[0] === code[1] && isSameStep(name, one, other) && hasSameFixups(one, other) && isSameConf;
}

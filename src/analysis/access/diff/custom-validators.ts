// Nothing is known of a custom validator, except that the same code gives the same verdict on the same input.

import { isRecord } from "../../../base/index.ts";
import type { Authority } from "../../../config/index.ts";
import type { Step } from "../../../policy/index.ts";
import { ListedCaller, TokenCaller } from "../model/index.ts";
import type { CallerPair } from "./caller-pairs.ts";
import type { Comparison } from "./comparison.ts";

/** JSON in which the order of keys makes no difference. */
export function canonical(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(canonical)}]`;
  if (!isRecord(value)) return String(JSON.stringify(value));
  const keys = Object.keys(value).sort();
  return `{${keys.map((key) => `${JSON.stringify(key)}:${canonical(value[key])}`)}}`;
}

function stepNamed({ policy }: Authority, wanted: string): Step | undefined {
  return policy.parts.steps.find(({ name }) => name === wanted);
}

type Code = readonly [earlier: string | undefined, later: string | undefined];

/** Whether a custom validator is the same code, and is given the same parameters, config and CSR. */
export function isSamePlugin(name: string, one: Authority, other: Authority, code: Code): boolean {
  const inputOf = (authority: Authority): string => {
    const { conf, fixups } = authority.policy.parts;
    // It is given the authority's whole section, which it can reach only by this name.
    const readsConf = /\bconf\b/.test(code[0] ?? "");
    return canonical([stepNamed(authority, name)?.written, Object.keys(fixups), readsConf && conf]);
  };
  return code[0] === code[1] && inputOf(one) === inputOf(other);
}

function isSameCaller({ before, after }: CallerPair): boolean {
  if (before instanceof ListedCaller && after instanceof ListedCaller)
    return canonical(before.user.groups) === canonical(after.user.groups);
  if (!(before instanceof TokenCaller && after instanceof TokenCaller)) return false;
  return before.method.userClaim === after.method.userClaim && before.method.groupsClaim === after.method.groupsClaim;
}

/** Why what a custom validator of the earlier policy refused may be refused no longer. */
function doubtAbout(
  { name, definition }: Step,
  { before, after, keptCallers }: Comparison,
  code: Code,
): string | undefined {
  if (!stepNamed(after.authority, name)) return "only one of the policies has it";
  if (!isSamePlugin(name, before.authority, after.authority, code)) return "it has other code, parameters or input";
  const readsCaller = definition?.needs.includes("caller") || /\bauth_result\b/.test(code[0] ?? "");
  return readsCaller && !keptCallers.every(isSameCaller)
    ? "it reads the caller, whose name or groups changed"
    : undefined;
}

export function findCustomValidatorGains(comparison: Comparison, codeOf: (name: string) => Code): void {
  const { before, builder, keptCallers } = comparison;
  for (const step of before.customSteps) {
    const doubt = doubtAbout(step, comparison, codeOf(step.name));
    if (doubt && keptCallers.some((pair) => builder.build(pair.after) !== "impossible"))
      comparison.record(step.name, `CSRs that the custom validator ${step.name} refuses`, { doubt });
  }
}

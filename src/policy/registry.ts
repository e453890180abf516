import { type AnyDefinition, isDefinition, type Need, type Problems } from "../validator-api/index.ts";
import { BUILT_IN } from "../validators/index.ts";

/** Custom validators by name: functions, or what `defineValidator` returns. A module's exports can be passed as is. */
export type CustomValidators = Readonly<Record<string, unknown>>;

export interface Registered {
  readonly definition: AnyDefinition;
  /** A plain function declares no parameters, so it is given whichever the config has. */
  readonly takesAnyParameter: boolean;
}

/** The steps that come before any validator, with their titles. */
export const FIXED_TITLES: Readonly<Record<string, string>> = {
  parse: "Format",
  signature: "Signature",
  issuable: "Fit for a certificate",
};
export const FIXED_STEPS: readonly string[] = Object.keys(FIXED_TITLES);
const NEEDS: readonly Need[] = ["caller", "connection", "server"];

export function isValidator(value: unknown): boolean {
  return typeof value === "function" || isDefinition(value);
}

export function buildRegistry(custom: CustomValidators, problems: Problems): Map<string, Registered> {
  const registry = new Map<string, Registered>();
  for (const [name, value] of [...Object.entries<unknown>(BUILT_IN), ...Object.entries(custom)]) {
    if (!isValidator(value)) continue;
    if (registry.has(name) || FIXED_STEPS.includes(name)) {
      problems.add(["plugins"], `the custom validator "${name}" has the name of a built-in one. Rename it`);
    } else if (!isDefinition(value)) {
      const validate = value as AnyDefinition["validate"];
      registry.set(name, { definition: { needs: NEEDS, validate }, takesAnyParameter: true });
    } else if (typeof value.validate === "function" && value.needs?.every?.((need) => NEEDS.includes(need))) {
      registry.set(name, { definition: value, takesAnyParameter: false });
    } else {
      problems.add(
        ["plugins"],
        `"${name}" must have a validate function, and needs: a list of ${NEEDS.join(", ")} or none`,
      );
    }
  }
  return registry;
}

import type { CompiledPolicy } from "../../../policy/index.ts";
import type { CaConstraints } from "../../../validator-api/index.ts";
import { ExtensionOid } from "../../../x509/index.ts";
import { allowRules } from "./allow-rules.ts";
import { blacklistRules } from "./blacklist-rules.ts";
import { caRules } from "./ca-rules.ts";
import { NameRule } from "./name-rule.ts";
import { isSan, type Place } from "./places.ts";
import { standardsRules } from "./standards-rules.ts";

export const COPY_CN_FIXUP = "enforce_alternative_names_present";
/** The CN that this fixup adds is validated as if the CSR had it, so the fixup changes no rule for any name. */
export const ADD_CN_FIXUP = "common_name_from_san";
const COPIED_TO: Readonly<Partial<Record<Place, Place>>> = { "cn-host": "dns", "cn-address": "ip" };

/** Every rule that a name in a place must meet, under the built-in validators of a policy and the limits of its CA. */
export function rulesIn(policy: CompiledPolicy, limits: readonly CaConstraints[], place: Place): NameRule[] {
  const copiedTo = COPY_CN_FIXUP in policy.parts.fixups ? COPIED_TO[place] : undefined;
  const extensions = policy.parametersOf("extensions")?.allowed_extensions;
  const refusesSans = isSan(place) && extensions && !extensions.includes(ExtensionOid.subjectAltName);
  return [
    ...(refusesSans ? [new NameRule("extensions", "allow", [])] : []),
    ...allowRules(policy, place),
    ...blacklistRules(policy, place),
    ...standardsRules(policy, place),
    // A host name that is copied is a DNS SAN itself, so no rule for a certificate without one applies to it.
    ...caRules(limits, place, false).filter(({ terms }) => copiedTo !== "dns" || terms.when === undefined),
    // The blacklist reads the copy as it reads the CN, so it has no second rule.
    ...(copiedTo
      ? [...allowRules(policy, copiedTo), ...standardsRules(policy, copiedTo, true), ...caRules(limits, copiedTo, true)]
      : []),
  ];
}

import type { Authority } from "../../config/index.ts";
import { formatPath, type Path } from "../../validator-api/index.ts";

export const LINT_CODES = [
  "any_name",
  "cn_unchecked",
  "san_unchecked",
  "subject_unchecked",
  "usage_unchecked",
  "small_keys",
  "placeholder_overlap",
  "shared_issuer",
  "shared_user_name",
  "top_level_domain",
  "shared_suffix",
  "every_address",
  "crl_url",
  "dead_entry",
  "shadowed_entry",
  "outside_ca",
  "literal_wildcard",
  "claim_not_supplied",
  "unknown_group",
  "unknown_user",
  "fixup_refused",
  "no_standards_compliance",
  "ca_issuance",
  "ca_expiring",
  "ca_not_strict",
  "ca_unverified",
  "inline_secret",
  "long_lifetime",
  "deprecated_validator",
] as const;

export interface LintWarning {
  readonly code: (typeof LINT_CODES)[number];
  readonly path: string;
  readonly message: string;
  readonly fix: string;
  /** For a deprecated validator: what to write in its place, and how that behaves differently. */
  readonly replacement?: { readonly whitelist_names: object };
  readonly differences?: readonly string[];
}

export function warning(code: LintWarning["code"], path: Path, message: string, fix: string): LintWarning {
  return { code, path: formatPath(path), message, fix };
}

export function validatorPath({ name }: Authority, ...rest: Path): Path {
  return ["registration_authority", name, "validators", ...rest];
}

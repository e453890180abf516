// Policies that allow more than their author is likely to mean.
import { getPublicSuffix } from "tldts";
import type { Authority } from "../../config/index.ts";
import type { NamePattern } from "../../names/index.ts";
import { domainLists, networkLists } from "./lists.ts";
import { type LintWarning, validatorPath, warning } from "./warning.ts";

const ADD_WHITELIST = "Add whitelist_names, which checks the CN and every SAN";

function uncheckedNames(authority: Authority): LintWarning[] {
  const { policy } = authority;
  if (policy.parametersOf("whitelist_names")) return [];
  const subject = policy.parametersOf("subject");
  const checksCommonName =
    policy.parametersOf("common_name") || (subject && !subject.allowed.CN?.some(({ entry }) => entry === "%"));
  const checksAlternatives = policy.parametersOf("alternative_names") || policy.parametersOf("alternative_names_ip");
  const path = validatorPath(authority);
  if (checksCommonName && checksAlternatives) return [];
  if (checksCommonName) {
    return [
      warning("san_unchecked", path, "checks the CN but not the SANs, which are what clients trust", ADD_WHITELIST),
    ];
  }
  if (checksAlternatives) {
    return [
      warning("cn_unchecked", path, "checks the SANs but not the CN, which some clients still trust", ADD_WHITELIST),
    ];
  }
  const unless = policy.parametersOf("blacklist_names") ? " that is not on its blacklist" : "";
  return [
    warning(
      "any_name",
      path,
      `would sign any name${unless}: no built-in validator lists the allowed ones`,
      ADD_WHITELIST,
    ),
  ];
}

function isPublicSuffix(name: string): boolean {
  return name === "" || getPublicSuffix(name, { validateHostname: false }) === name;
}

/** The domain below which a pattern varies. Undefined if its host does not vary. */
function fixedDomain(pattern: NamePattern): string | undefined {
  if (pattern.kind !== "segments") return undefined;
  const labels = pattern.segments.parts.slice(0, pattern.segments.labelCount);
  const varying = labels.findIndex((label) => /[%*{]/.test(label));
  return varying < 0 ? undefined : labels.slice(0, varying).reverse().join(".");
}

function wideEntries(authority: Authority): LintWarning[] {
  const patterns = authority.policy.parametersOf("whitelist_names")?.names ?? [];
  const path = validatorPath(authority, "whitelist_names", "names");
  const domains = [
    ...patterns.map((pattern, index) => ({ entry: pattern.entry, name: fixedDomain(pattern), path: [...path, index] })),
    ...domainLists(authority).flatMap((list) =>
      list.denies ? [] : list.entries.map((domain, index) => ({ ...domain, path: [...list.path, index] })),
    ),
  ];
  const networks = [
    ...patterns.flatMap((pattern, index) =>
      pattern.kind === "network" ? { ...pattern.network, path: [...path, index] } : [],
    ),
    ...networkLists(authority).flatMap((list) =>
      list.denies ? [] : list.entries.map((network, index) => ({ ...network, path: [...list.path, index] })),
    ),
  ];
  return [
    ...domains
      .filter(({ name }) => name !== undefined && isPublicSuffix(name))
      .map(({ entry, name, path }) => {
        const scope = name ? `the whole top-level domain .${name}` : "every top-level domain";
        return warning(
          "top_level_domain",
          path,
          `"${entry}" ranges over ${scope}`,
          "End it with a domain that is yours",
        );
      }),
    ...networks
      .filter(({ prefixLength }) => prefixLength === 0)
      .map(({ entry, path }) =>
        warning("every_address", path, `"${entry}" allows every address`, "List the ranges that are yours"),
      ),
  ];
}

export function breadthWarnings(authority: Authority): LintWarning[] {
  const warnings = [...uncheckedNames(authority), ...wideEntries(authority)];
  if (!authority.policy.parametersOf("standards_compliance")) {
    const message = "has no standards_compliance, so it would sign malformed names and SHA-1 CSRs";
    warnings.push(
      warning("no_standards_compliance", validatorPath(authority), message, 'Add "standards_compliance": {}'),
    );
  }
  if (authority.policy.parametersOf("ca_status")?.ca_requested) {
    const message = "issues subordinate CAs, which can then sign any name with no policy at all";
    warnings.push(
      warning(
        "ca_issuance",
        validatorPath(authority, "ca_status"),
        message,
        "Give this authority credentials that few hold",
      ),
    );
  }
  return warnings;
}

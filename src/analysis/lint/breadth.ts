// Finds policies that allow more than their author is likely to mean.

import { parse } from "tldts";
import type { Authority } from "../../config/index.ts";
import type { NamePattern } from "../../names/index.ts";
import { fixedDomainOf } from "../../names/index.ts";
import { ExtKeyUsageOid } from "../../x509/index.ts";
import { domainLists, networkLists } from "./lists.ts";
import { type LintWarning, validatorPath, warning } from "./warning.ts";

const ADD_WHITELIST = "Add whitelist_names, which checks the CN and every SAN";

// This finds a pattern for free text that matches host names in any domain.
const ENDS_IN_ANY_DOMAIN = /^(?:[\w.%-]|\{[^{}]*\})*%$/;

function uncheckedNames(authority: Authority): LintWarning[] {
  const { policy } = authority;
  const subject = policy.parametersOf("subject");
  const checksCommonName =
    policy.parametersOf("common_name") ||
    (subject && !subject.allowed.CN?.some(({ entry }) => ENDS_IN_ANY_DOMAIN.test(entry)));
  const whitelist = policy.parametersOf("whitelist_names");
  if (whitelist) {
    return whitelist.names.flatMap(({ entry }, index) => {
      if (
        checksCommonName ||
        !whitelist.allow_cn_id ||
        !/^cn:/i.test(entry) ||
        !ENDS_IN_ANY_DOMAIN.test(entry.slice("cn:".length))
      )
        return [];
      const message = `"${entry}" allows a CN that is a host name in any domain, which some clients still trust`;
      return warning(
        "cn_unchecked",
        validatorPath(authority, "whitelist_names", "names", index),
        message,
        "Give it a fixed end, or text that no host name has, such as a colon",
      );
    });
  }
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

/** Says who else has names directly under a domain. Private-use domains such as .internal and .svc are in no public list. */
function sharingOf(name: string): "top_level_domain" | "shared_suffix" | undefined {
  if (name === "") return "top_level_domain";
  const { publicSuffix, isIcann, isPrivate } = parse(name, { validateHostname: false, allowPrivateDomains: true });
  if (publicSuffix !== name || name === "home.arpa") return undefined;
  return isPrivate ? "shared_suffix" : isIcann ? "top_level_domain" : undefined;
}

/** Returns the domain below which a pattern varies, or undefined if its host is fixed. */
function fixedDomain(pattern: NamePattern): string | undefined {
  if (pattern.kind !== "segments") return undefined;
  const { domain, varies } = fixedDomainOf(pattern.segments);
  return varies ? domain : undefined;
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
    ...domains.flatMap(({ entry, name, path }) => {
      const code = name !== undefined && sharingOf(name);
      if (!code) return [];
      const scope =
        code === "shared_suffix"
          ? `${name}, where anyone can have a name`
          : name
            ? `the whole top-level domain .${name}`
            : "every top-level domain";
      return warning(code, path, `"${entry}" ranges over ${scope}`, "End it with a domain that is yours");
    }),
    ...networks
      .filter(({ prefixLength }) => prefixLength === 0)
      .map(({ entry, path }) =>
        warning("every_address", path, `"${entry}" allows every address`, "List the ranges that are yours"),
      ),
  ];
}

function uncheckedContents(authority: Authority): LintWarning[] {
  const { policy } = authority;
  const warnings: LintWarning[] = [];
  const subject = policy.parametersOf("subject");
  if (!subject) {
    const fix = 'Add "subject": {"allowed": {"CN": ["%"]}}, with any other attribute that callers need';
    warnings.push(
      warning("subject_unchecked", validatorPath(authority), "would sign any subject, such as O=system:masters", fix),
    );
  } else if (subject.allowed.O?.some(({ entry }) => /^%+$/.test(entry))) {
    const message = "allows any O, such as system:masters, which some services take for a group";
    warnings.push(
      warning("subject_unchecked", validatorPath(authority, "subject", "allowed", "O"), message, "List the values"),
    );
  }
  const usages = policy.parametersOf("ext_key_usage")?.allowed_usage;
  if (!usages) {
    const fix = 'Add "ext_key_usage": {"allowed_usage": ["serverAuth", "clientAuth"]}';
    warnings.push(
      warning(
        "usage_unchecked",
        validatorPath(authority),
        "would sign any extended key usage, such as codeSigning",
        fix,
      ),
    );
  } else if (usages.includes(ExtKeyUsageOid.anyExtendedKeyUsage)) {
    const message = "allows anyExtendedKeyUsage, which is good for every usage";
    warnings.push(
      warning("usage_unchecked", validatorPath(authority, "ext_key_usage"), message, "List the usages that are needed"),
    );
  }
  for (const [type, bits] of Object.entries(policy.parametersOf("public_key")?.allowed_keys ?? {})) {
    if ((type !== "RSA" && type !== "DSA") || bits >= 2048) continue;
    const path = validatorPath(authority, "public_key", "allowed_keys", type);
    warnings.push(warning("small_keys", path, `allows ${type} keys of under 2048 bits`, "Set it to 2048 or more"));
  }
  return warnings;
}

export function breadthWarnings(authority: Authority): LintWarning[] {
  const warnings = [...uncheckedNames(authority), ...uncheckedContents(authority), ...wideEntries(authority)];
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

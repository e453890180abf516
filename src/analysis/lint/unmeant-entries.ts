// Finds entries that allow less than they seem to.

import type { Authority } from "../../config/index.ts";
import { type CaChain, caUsageFindings, constraintFindings, describeIssuer } from "../../issue/index.ts";
import type { NamePattern } from "../../names/index.ts";
import type { CaConstraints } from "../../validator-api/index.ts";
import { nameInDomain, sampleNameOf, syntheticCsrWithSans } from "../advice/index.ts";
import { domainLists } from "./lists.ts";
import { type LintWarning, validatorPath, warning } from "./warning.ts";

function literalWildcards(authority: Authority): LintWarning[] {
  const patterns = authority.policy.parametersOf("whitelist_names")?.names ?? [];
  const hostsOf = (pattern: NamePattern): readonly string[] =>
    pattern.kind === "segments" && pattern.segments.type === "host" ? pattern.segments.parts : [];
  const listed = new Set(patterns.map((pattern) => hostsOf(pattern).join(".")));
  return patterns.flatMap((pattern, index) => {
    const parts = hostsOf(pattern);
    const domain = parts.slice(0, -1).join(".");
    if (parts.at(-1) !== "*" || listed.has(`${domain}.%`) || listed.has(`${domain}.**`)) return [];
    const message = `"${pattern.entry}" allows only the wildcard certificate of that name, and no host under it`;
    return warning(
      "literal_wildcard",
      validatorPath(authority, "whitelist_names", "names", index),
      message,
      `For the hosts, write "%${pattern.entry.slice(1)}"`,
    );
  });
}

function outsideCa(authority: Authority, limits: readonly CaConstraints[]): LintWarning[] {
  const { policy } = authority;
  const names = (policy.parametersOf("whitelist_names")?.names ?? []).map((pattern, index) => ({
    entry: pattern.entry,
    // An entry that is only a placeholder may stand for any name.
    name: pattern.kind === "whole" ? undefined : sampleNameOf(pattern, "zx9"),
    path: validatorPath(authority, "whitelist_names", "names", index),
  }));
  const domains = domainLists(authority).flatMap(({ entries, path, denies }) =>
    denies
      ? []
      : entries.map((domain, index) => ({ entry: domain.entry, name: nameInDomain(domain), path: [...path, index] })),
  );
  const entries = [...names, ...domains].flatMap(({ entry, name, path }) => {
    if (!name || name.type === "cn") return [];
    const [breach] = constraintFindings(syntheticCsrWithSans([name]), limits);
    return breach
      ? warning(
          "outside_ca",
          path,
          `"${entry}" allows names that the CA cannot sign: ${breach.message}`,
          "Narrow it, or use another CA",
        )
      : [];
  });
  const usages = caUsageFindings(policy.parametersOf("ext_key_usage")?.allowed_usage ?? [], limits);
  return [
    ...entries,
    ...usages.map(({ message }) =>
      warning("outside_ca", validatorPath(authority, "ext_key_usage"), message, "Remove it, or use another CA"),
    ),
  ];
}

export function unmeantEntryWarnings(authority: Authority, chain: CaChain | undefined): LintWarning[] {
  const limits = chain && describeIssuer(chain).limits;
  return [...literalWildcards(authority), ...(limits ? outsideCa(authority, limits) : [])];
}

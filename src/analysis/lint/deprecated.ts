import { listOf } from "../../base/index.ts";
import type { Authority } from "../../config/index.ts";
import type { Domain } from "../../names/index.ts";
import type { CompiledPolicy } from "../../policy/index.ts";
import { entriesOf } from "../../validator-api/index.ts";
import { type LintWarning, validatorPath, warning } from "./warning.ts";

const LIST_VALIDATORS = ["common_name", "alternative_names", "alternative_names_ip"] as const;

type Replacement = Required<Pick<LintWarning, "replacement" | "differences">>;

function patternsFor({ name, includesItself }: Domain): string[] {
  return includesItself ? [name, `**.${name}`] : [`**.${name}`];
}

function domainsIn(policy: CompiledPolicy): Domain[] {
  return LIST_VALIDATORS.flatMap((validator) => policy.parametersOf(validator)?.allowed_domains ?? []);
}

/** The three list validators share one replacement, since an authority has only one `whitelist_names`. */
function replaceLists(policy: CompiledPolicy): Replacement {
  const common = policy.parametersOf("common_name");
  const plain = policy.parametersOf("alternative_names");
  const withAddresses = policy.parametersOf("alternative_names_ip");
  const networks = entriesOf(common?.allowed_networks ?? [], withAddresses?.allowed_networks ?? []);
  const names = [...new Set([...domainsIn(policy).flatMap(patternsFor), ...networks])];
  const allow_ip_id = networks.length > 0 && !plain;
  const widened = LIST_VALIDATORS.flatMap((validator) => {
    const lists = policy.parametersOf(validator);
    if (!lists) return [];
    const own = [
      ...lists.allowed_domains.flatMap(patternsFor),
      ...("allowed_networks" in lists ? entriesOf(lists.allowed_networks) : []),
    ];
    const gained = names.filter(
      (name) => !own.includes(name) && (validator === "common_name" || allow_ip_id || !networks.includes(name)),
    );
    const place = validator === "common_name" ? "the CN" : "a SAN";
    return gained.length > 0
      ? `Wider: one list serves both places, so ${place} may now match ${listOf(gained, "or")}, which ${validator} refused.`
      : [];
  });
  return {
    replacement: {
      whitelist_names: { names, allow_cn_id: true, allow_dns_id: true, allow_ip_id, allow_wildcard: true },
    },
    differences: [
      ...widened,
      common ? "Wider: a subject may have several CNs, if each is allowed." : "Narrower: the CN is checked too.",
      ...(common ? ["Wider: a subject with no CN passes even without a SAN."] : []),
      ...(plain || withAddresses ? [] : ["Narrower: SANs are checked too, and emails and URIs are refused."]),
      "Narrower: ** matches no label with an underscore. List such names one by one.",
      "The same: wildcard names pass. Remove allow_wildcard to refuse them.",
    ],
  };
}

function replaceServerGroup(policy: CompiledPolicy, prefixes: Readonly<Record<string, string>>): Replacement {
  const domains = [...new Set(domainsIn(policy).map(({ name }) => name))];
  const renames = Object.entries(prefixes)
    .filter(([group, prefix]) => group.toLowerCase() !== prefix.toLowerCase())
    .map(([group, prefix]) => `"${group}" to "${prefix}"`);
  const names = (domains.length > 0 ? domains : ["example.com"]).map((domain) => `{group}-%.${domain}`);
  return {
    replacement: { whitelist_names: { names, allow_cn_id: true, allow_dns_id: true } },
    differences: [
      ...(renames.length > 0 ? [`The prefix is the group's own name, so rename ${listOf(renames, "and")}.`] : []),
      "Wider: every group of the caller grants its prefix, not only the listed ones, and there may be several CNs or none.",
      `Narrower: the name must be directly under a listed domain${domains.length > 0 ? "" : " (put yours for example.com)"}.`,
      "Narrower: a name with no dash is refused unless you list it, and SANs are checked too.",
      ...(domains.length > 0
        ? ["Use these names in place of the ** entries for the same domains, which would allow every prefix."]
        : []),
    ],
  };
}

export function deprecationWarnings(authority: Authority): LintWarning[] {
  const { policy } = authority;
  const lists = LIST_VALIDATORS.filter((validator) => policy.parametersOf(validator));
  const prefixes = policy.parametersOf("server_group")?.group_prefixes;
  const merging = policy.parametersOf("whitelist_names")
    ? ["There is a whitelist_names already, and a name had to pass both. Merge with care: a joined list allows more."]
    : [];
  const deprecated = (validators: readonly string[], { replacement, differences }: Replacement): LintWarning => ({
    ...warning(
      "deprecated_validator",
      validatorPath(authority, validators[0] as string),
      "is deprecated",
      `Replace ${listOf(validators, "and")} with this block`,
    ),
    replacement,
    differences: [...differences, ...merging],
  });
  return [
    ...(lists.length > 0 ? [deprecated(lists, replaceLists(policy))] : []),
    ...(prefixes ? [deprecated(["server_group"], replaceServerGroup(policy, prefixes))] : []),
  ];
}

import type { Authority } from "../../config/index.ts";
import type { Domain, NamePattern, Network } from "../../names/index.ts";
import type { Path } from "../../validator-api/index.ts";
import { validatorPath } from "./warning.ts";

export interface ListInPolicy<Entry> {
  readonly entries: readonly Entry[];
  readonly path: Path;
  readonly denies: boolean;
}

const WITH_LISTS = [
  "blacklist_names",
  "common_name",
  "alternative_names",
  "alternative_names_ip",
  "source_cidrs",
] as const;

function listsNamed<Entry>(authority: Authority, parameters: readonly string[]): ListInPolicy<Entry>[] {
  return WITH_LISTS.flatMap((validator) =>
    Object.entries(authority.policy.parametersOf(validator) ?? {})
      .filter(([parameter]) => parameters.includes(parameter))
      .map(([parameter, entries]) => ({
        entries: entries as Entry[],
        path: validatorPath(authority, validator, parameter),
        denies: validator === "blacklist_names",
      })),
  );
}

export function domainLists(authority: Authority): ListInPolicy<Domain>[] {
  return listsNamed(authority, ["domains", "allowed_domains"]);
}

export function networkLists(authority: Authority): ListInPolicy<Network>[] {
  return listsNamed(authority, ["networks", "allowed_networks", "cidrs"]);
}

export interface Listed {
  readonly pattern: NamePattern;
  readonly path: Path;
}

export function patternsOf(authority: Authority): Listed[] {
  const { policy } = authority;
  const lists = [
    { patterns: policy.parametersOf("whitelist_names")?.names ?? [], path: ["whitelist_names", "names"] },
    ...Object.entries(policy.parametersOf("subject")?.allowed ?? {}).map(([type, patterns]) => ({
      patterns,
      path: ["subject", "allowed", type],
    })),
  ];
  return lists.flatMap(({ patterns, path }) =>
    patterns.map((pattern, index) => ({ pattern, path: validatorPath(authority, ...path, index) })),
  );
}

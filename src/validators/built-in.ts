import { allowedCallers } from "./allowed-callers.ts";
import { alternativeNames } from "./alternative-names.ts";
import { alternativeNamesIp } from "./alternative-names-ip.ts";
import { blacklistNames } from "./blacklist-names.ts";
import { caStatus } from "./ca-status.ts";
import { commonName } from "./common-name.ts";
import { extKeyUsage } from "./ext-key-usage.ts";
import { extensions } from "./extensions.ts";
import { keyUsage } from "./key-usage.ts";
import { publicKey } from "./public-key.ts";
import { serverGroup } from "./server-group.ts";
import { sourceCidrs } from "./source-cidrs.ts";
import { standardsCompliance } from "./standards-compliance.ts";
import { subject } from "./subject.ts";
import { weakKeys } from "./weak-keys.ts";
import { whitelistNames } from "./whitelist-names.ts";

export const BUILT_IN = {
  standards_compliance: standardsCompliance,
  whitelist_names: whitelistNames,
  blacklist_names: blacklistNames,
  subject,
  extensions,
  key_usage: keyUsage,
  ext_key_usage: extKeyUsage,
  public_key: publicKey,
  weak_keys: weakKeys,
  ca_status: caStatus,
  source_cidrs: sourceCidrs,
  allowed_callers: allowedCallers,
  common_name: commonName,
  alternative_names: alternativeNames,
  alternative_names_ip: alternativeNamesIp,
  server_group: serverGroup,
} as const;

export type BuiltInName = keyof typeof BUILT_IN;

export function isBuiltIn(name: string): boolean {
  return Object.hasOwn(BUILT_IN, name);
}

/** A built-in validator's parameters after parsing. */
export type ParametersOf<Name extends BuiltInName> = Parameters<NonNullable<(typeof BUILT_IN)[Name]["summarize"]>>[0];

export const DEPRECATED: readonly BuiltInName[] = [
  "common_name",
  "alternative_names",
  "alternative_names_ip",
  "server_group",
];

/** These validators run under every policy. They use these parameters unless the policy lists them with its own. */
export const ALWAYS_RUN: Readonly<Partial<Record<BuiltInName, object>>> = {
  ca_status: { ca_requested: false },
  public_key: { allowed_keys: { RSA: 2048, DSA: 2048, EC: 0, ED25519: 0 } },
};

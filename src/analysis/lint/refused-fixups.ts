// Finds a fixup whose names the policy refuses.

import type { Authority } from "../../config/index.ts";
import { formatAddress, isHostName } from "../../names/index.ts";
import type { ValidatorResult } from "../../validator-api/index.ts";
import { nameInDomain, sampleNameOf, syntheticCsr } from "../advice/index.ts";
import { type LintWarning, warning } from "./warning.ts";

const FIXUP_FIX = "Allow the same names in both places, or remove the fixup";

function refuserOf(results: readonly ValidatorResult[], place: string): string | undefined {
  return results.find(({ status, findings }) => status === "fail" && findings.some(({ field }) => field === place))
    ?.validator;
}

/** Tries each name that may be a CN, to see whether its copy among the SANs is refused. */
async function refusedAddedSan(authority: Authority): Promise<LintWarning[]> {
  const { policy } = authority;
  const common = policy.parametersOf("common_name");
  const commonNames = [
    ...(policy.parametersOf("whitelist_names")?.names.map((pattern) => sampleNameOf(pattern, "api").value) ?? []),
    ...(common?.allowed_domains.map((domain) => nameInDomain(domain).value) ?? []),
    ...(common?.allowed_networks.map(({ address }) => formatAddress(address)) ?? []),
  ];
  for (const value of commonNames) {
    const subject = [{ type: "CN", value }];
    const csr = policy.applyFixups(
      syntheticCsr({ key: "ec-p256", subject, san: [], keyUsage: [], extKeyUsage: [], isCa: false }),
    );
    const results = csr.san.length > 0 ? await policy.validate(csr, {}) : [];
    const refuser = (place: string): string | undefined => refuserOf(results, place);
    if (refuser("subject.CN") || !refuser("san[0]")) continue;
    const message = `copies a CN such as ${value} into the SANs, where ${refuser("san[0]")} refuses it`;
    const path = ["registration_authority", authority.name, "fixups", "enforce_alternative_names_present"];
    return [warning("fixup_refused", path, message, FIXUP_FIX)];
  }
  return [];
}

/** Tries each name that may be a DNS SAN, to see whether its copy in the CN is refused. */
async function refusedAddedCn({ name, policy }: Authority): Promise<LintWarning[]> {
  if (!policy.parts.fixups.common_name_from_san) return [];
  const hosts = [
    ...(policy.parametersOf("whitelist_names")?.names.map((pattern) => sampleNameOf(pattern, "api").value) ?? []),
    ...(policy.parametersOf("alternative_names")?.allowed_domains.map((domain) => nameInDomain(domain).value) ?? []),
  ];
  for (const value of hosts.filter(isHostName)) {
    const san = [{ type: "dns", value } as const];
    const csr = syntheticCsr({ key: "ec-p256", subject: [], san, keyUsage: [], extKeyUsage: [], isCa: false });
    const results = await policy.validate(policy.applyFixups(csr), {});
    const refuser = refuserOf(results, "subject.CN");
    if (!refuser || refuserOf(results, "san[0]")) continue;
    const message = `copies a DNS SAN such as ${value} into the CN, where ${refuser} refuses it`;
    return [
      warning("fixup_refused", ["registration_authority", name, "fixups", "common_name_from_san"], message, FIXUP_FIX),
    ];
  }
  return [];
}

export async function refusedFixups(authority: Authority): Promise<LintWarning[]> {
  return [...(await refusedAddedSan(authority)), ...(await refusedAddedCn(authority))];
}

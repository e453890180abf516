import type { Csr } from "../csr/index.ts";
import { commonNamesOf, defineValidator, domains, type Finding, networks } from "../validator-api/index.ts";
import { checkNames, listedEntries, prepareLists, summarizeLists } from "./allowed-lists.ts";

/** Returns the finding for a subject that does not have exactly one CN. */
export function commonNameCountFinding({ commonNames: { length } }: Csr): Finding {
  const field = "subject.CN";
  return length === 0
    ? { code: "missing_common_name", field, message: "The subject has no CN", fix: "Add a CN" }
    : { code: "several_common_names", field, message: `The subject has ${length} CNs`, fix: "Keep one CN" };
}

export const commonName = defineValidator({
  title: "Common name",
  description: "Deprecated: use whitelist_names. The CN must be in an allowed domain or network.",
  needs: [],
  parameters: {
    allowed_domains: domains("The domains that a CN may be in."),
    allowed_networks: networks("The ranges that a CN may be in."),
  },
  prepare: prepareLists,
  validate({ csr, lists, matched }): Finding[] {
    const findings = checkNames(commonNamesOf(csr), lists, matched);
    const count = csr.commonNames.length;
    return count > 1 || count + csr.san.length === 0 ? [commonNameCountFinding(csr), ...findings] : findings;
  },
  summarize: (parameters) => summarizeLists("The common name", parameters),
  patterns: listedEntries,
});
